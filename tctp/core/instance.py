"""The problem: jobs, machines and a deadline."""

import math
import numbers
import re
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from typing import Any, cast

from tctp.core import checks
from tctp.core.checks import count, show
from tctp.core.errors import InputError, Option

KINDS = ("testing", "parallel", "search")
MAX_JOBS = 100_000
MAX_TOTAL_COST = 1e300
MAX_ROUNDING = 0.02


@dataclass(frozen=True, repr=False)
class Instance:
    """Jobs to place in `deadline` slots of `machines` jobs each.

    Parameters
    ----------
    kind
        "testing" stops at the first failure, "parallel" at the first success and "search" when
        the target is found.
    costs
        One non-negative number per job.
    probabilities
        The chance that each component works, or that the target is at each location. Search
        probabilities that miss 1 only by rounding are rescaled to sum to 1.
    machines, deadline
        The paper's m and T. Either may exceed the number of jobs.
    names
        One distinct name per job; "job0", "job1", ... by default.
    precedences
        Pairs (i, j) of job indices: i goes in a strictly earlier slot than j.
    slot_costs
        Paid for each slot that is reached and holds a job: one number, or one per slot.
    elsewhere
        In a search, the target may be at none of the locations: the probabilities may sum to less
        than 1, and what they lack is `chance_elsewhere`.
    notes
        How a file was read. They are shown with a plan, and play no part in equality.

    Examples
    --------
    >>> tctp.Instance("testing", costs=[1, 0, 10], probabilities=[0.1, 0.9, 0.9], machines=2,
    ...               deadline=2, precedences=[(0, 2)])
    <Instance: testing, 3 jobs, 2 machines, 2 slots, 1 precedence>
    """

    kind: str
    costs: Sequence[float]
    probabilities: Sequence[float]
    machines: int
    deadline: int
    names: Sequence[str] = cast(Any, None)  # `__post_init__` fills in the default
    precedences: Any = ()  # any pairs; they become `Precedences`, unless there are none
    slot_costs: Any = None  # None, a number or a tuple
    _: KW_ONLY
    elsewhere: bool = False
    notes: Sequence[str] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        """Check each field, and keep each list as a tuple."""
        kept = vars(self)  # the fields are frozen
        kept["kind"] = checks.choice(self.kind, "kind", KINDS)
        kept["elsewhere"] = checks.flag(self.elsewhere, "elsewhere")
        if self.elsewhere and self.kind != "search":
            raise InputError(
                f"only a search's target can be elsewhere, and the kind is {self.kind!r}: "
                "use the kind 'search', or leave elsewhere out"
            )
        kept["machines"] = checks.whole(self.machines, "machines")
        kept["deadline"] = checks.whole(self.deadline, "deadline")
        kept["costs"] = checks.listed(self.costs, "costs")
        check_size(size := self.size)
        kept["names"] = _names(self.names, size)
        kept["costs"] = _per_job(self.costs, "cost", self.names, math.inf)
        probabilities = checks.listed(self.probabilities, "probabilities")
        kept["probabilities"] = _per_job(probabilities, "probability", self.names, 1)
        if self.kind == "search":
            kept["probabilities"] = _distribution(self.probabilities, self.elsewhere)
        kept["precedences"] = _precedences(self.precedences, size)
        kept["slot_costs"] = _slot_costs(self.slot_costs, self.deadline)
        kept["notes"] = checks.listed(self.notes, "notes")

        if sum(self.costs) > MAX_TOTAL_COST:
            raise InputError(f"the costs add up to over {MAX_TOTAL_COST:g}: use a larger unit")
        if self.precedences:  # first, since more machines do not help a chain that is too long
            self.precedences.check_chains(self.names, self.machines, self.deadline)
        if size > self.machines * self.deadline:
            least = "at least " if self.precedences else ""
            raise InputError(
                f"{count(size, 'job')} do not fit in {count(self.machines, 'machine')} × "
                f"{count(self.deadline, 'slot')}: use {least}{math.ceil(size / self.deadline):,} "
                f"machines or {math.ceil(size / self.machines):,} slots"
            )

    @property
    def size(self) -> int:
        """The number of jobs, the paper's n."""
        return len(self.costs)

    @cached_property
    def chance_elsewhere(self) -> float:
        """The chance that a search's target is at none of the locations."""
        return max(0.0, 1 - math.fsum(self.probabilities)) if self.elsewhere else 0.0

    @property
    def has_slot_costs(self) -> bool:
        """Whether any slot costs something to use."""
        return any(self.slot_costs) if isinstance(self.slot_costs, tuple) else bool(self.slot_costs)

    @property
    def is_variant(self) -> bool:
        """Whether it has precedences or slot costs, which the problem of Section 3 has not."""
        return bool(self.precedences) or self.has_slot_costs

    def slot_cost(self, slot: int) -> float:
        """The fixed cost of using the slot with this index."""
        cost = self.slot_costs[slot] if isinstance(self.slot_costs, tuple) else self.slot_costs
        return cost or 0.0

    def replace(self, **changes: Any) -> "Instance":
        """A checked copy with some fields changed."""
        return replace(self, **changes)

    def __repr__(self) -> str:
        parts = [self.kind, count(self.size, "job"), count(self.machines, "machine")]
        parts.append(count(self.deadline, "slot"))
        if self.precedences:
            parts.append(count(len(self.precedences), "precedence"))
        if self.has_slot_costs:
            parts.append("slot costs")
        if self.elsewhere:
            parts.append(f"{self.chance_elsewhere:.3g} elsewhere")
        return f"<Instance: {', '.join(parts)}>"


def check_instance(instance: object) -> None:
    """Refuse anything else where an instance is asked for."""
    if not isinstance(instance, Instance):
        raise InputError(
            f"the instance is {show(instance)}: make one with tctp.Instance or tctp.read"
        )


def check_size(size: int) -> None:
    """Refuse no jobs and too many."""
    if size == 0:
        raise InputError("there are no jobs: give at least one")
    if size > MAX_JOBS:
        raise InputError(f"{size:,} jobs are over the limit of {MAX_JOBS:,}: group or split them")


def is_text(name: str) -> bool:
    """Whether a name is not blank and can be written to a file."""
    return bool(name.strip()) and not re.search("[\ud800-\udfff]", name)


def _names(names: Any, size: int) -> tuple[str, ...]:
    if names is None:
        return tuple(f"job{job}" for job in range(size))
    names = checks.listed(names, "names")
    if len(names) != size:
        raise InputError(f"{count(len(names), 'name')} for {count(size, 'job')}: give one per job")
    seen: dict[str, int] = {}
    for job, name in enumerate(names):
        if not isinstance(name, str | numbers.Integral) or not is_text(str(name)):
            raise InputError(f"names[{job}] is {show(name)}: give some text")
        if seen.setdefault(str(name), job) != job:
            raise InputError(
                f"names[{seen[str(name)]}] and names[{job}] are both {show(name)}: rename one"
            )
    return tuple(seen)


def _per_job(
    values: Sequence[Any], what: str, names: Sequence[str], most: float
) -> tuple[float, ...]:
    if len(values) != len(names):
        raise InputError(
            f"{count(len(values), what + ' value')} for {count(len(names), 'job')}: "
            "give one per job"
        )
    return tuple(
        checks.number(value, f"the {what} of {name}", most)
        for value, name in zip(values, names, strict=True)
    )


def _distribution(probabilities: Sequence[float], elsewhere: bool) -> tuple[float, ...]:
    """Rescale to sum 1 if rounding to the decimals in use can explain the difference."""
    total = math.fsum(probabilities)
    miss = abs(total - 1)
    if miss <= 1e-13 or (elsewhere and total < 1):
        return tuple(probabilities)
    decimals = max(-int(Decimal(f"{p:.12g}").as_tuple().exponent) for p in probabilities)
    rounding = min(MAX_ROUNDING, len(probabilities) * 0.5 * 10.0**-decimals)
    if miss > max(rounding, 1e-4) + 1e-12:
        remedies: list[str | Option] = ["correct them"]
        if total < 1:
            purpose = "if the target may be at none of the places"
            remedies.append(Option("elsewhere", purpose=purpose))
        if not elsewhere:
            remedies.append(Option("normalize", purpose="to divide each by the sum"))
        wrong = "over" if elsewhere else "not"
        raise InputError(f"the search probabilities sum to {total:.10g}, {wrong} 1", *remedies)
    return tuple(p / total for p in probabilities)


def _precedences(pairs: Any, size: int) -> tuple[tuple[int, int], ...]:
    if pairs is None or (isinstance(pairs, tuple | list) and not pairs):
        return ()
    from tctp.core.precedence import Precedences  # loads NumPy

    return Precedences.checked(pairs, size) or ()


def _slot_costs(costs: Any, deadline: int) -> float | tuple[float, ...] | None:
    most = MAX_TOTAL_COST / MAX_JOBS
    if costs is None:
        return None
    if isinstance(costs, str | numbers.Number):
        return checks.number(costs, "the slot cost", most)
    costs = checks.listed(costs, "slot_costs")
    if len(costs) != deadline:
        raise InputError(
            f"{count(len(costs), 'slot cost')} for {count(deadline, 'slot')}: "
            "give one number, or one per slot"
        )
    return tuple(checks.number(c, f"the cost of slot {t + 1}", most) for t, c in enumerate(costs))
