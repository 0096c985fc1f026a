"""From a table's cells to the jobs of an instance."""

import re
from decimal import Decimal
from typing import Any

from tctp.core.errors import InputError, Option
from tctp.files import doubts, figures, names
from tctp.files.cells import folded, says_nothing
from tctp.files.headings import CHANCES, ELSEWHERE, FAILURE, IGNORED
from tctp.files.table import Table

REST = re.compile(
    r"(r\.?o\.?w\.?|rest( of (the )?world| der welt)?|(some|any|every)where else|elsewhere"
    r"|(outside|out of)( (the )?(search )?area)?|all other (area|place|location)s)( ?\(.*\))?"
)
SUM_WITHIN = 0.011  # of 1, for a chance of passing and one of failing that were both rounded


def read_jobs(
    table: Table, settings: dict[str, Any], normalize: bool = False, decimal: str | None = None
) -> dict[str, Any]:
    """The arguments of `Instance`: the settings, completed by what the table says."""
    elsewhere = settings["elsewhere"]
    if elsewhere is None and (stated := table.by_field.get(ELSEWHERE)):
        elsewhere = "yes" in map(folded, stated.cells)
    kind = settings["kind"] or ("search" if elsewhere else None)
    chance, *others = (table.by_field[key] for key in CHANCES if key in table.by_field)
    parsed = figures.parse_chances(chance)
    is_typed = not table.is_ours and not table.verbatim
    if is_typed:
        doubts.check_rows(table)
    marks = {decimal} if decimal else figures.decimal_marks(parsed)
    shares = figures.shares(chance, parsed, marks, scores=normalize)
    if not normalize:
        doubts.check_scale(chance, parsed, shares, kind)
    elif kind != "search" or elsewhere or not any(shares):
        raise InputError("--normalize needs --kind search, a score above 0 and no --elsewhere")
    if kind is None and chance.field != FAILURE and doubts.sum_to_one(shares):
        problem = f"the probabilities sum to {sum(shares):.4g}, as in a search"
        raise InputError(problem, Option("kind", "search"), Option("kind", "testing"))
    if kind is None:
        kind = "testing"
        table.notes.append("No --kind was given, so this is taken as testing.")
    for other in others:  # a column for each outcome leaves no doubt of their meaning
        failures = figures.shares(other, figures.parse_chances(other), marks, scores=False)
        if any(abs(p + q - 1) > SUM_WITHIN for p, q in zip(shares, failures, strict=True)):
            problem = f"it is not what column {chance} leaves of 1"
            raise other.error(None, problem, other.option(IGNORED), chance.option(IGNORED))
    if kind != "search" and not others and not table.is_ours:
        doubts.check_meaning(chance, shares, kind)
    if kind == "search" and chance.field == FAILURE:
        problem = "a search needs the chance that the target is at each place"
        raise chance.error(None, problem, chance.option("probability", "if it is that"))
    if kind == "search" and not table.is_ours:
        _take_out_rest(table, shares, elsewhere)
    total = sum(shares, Decimal(0))
    if kind == "search" and abs(total - 1) > 1e-9 and not (elsewhere and total < 1):
        table.notes.append(f"The probabilities sum to {float(total):.10g}, and were rescaled to 1.")
    hints = marks or ({"."} if table.is_ours else set())
    costs = figures.costs(
        table.by_field["cost"], decimal, hints, settings["slot_costs"] is not None
    )
    index = names.index_names(table)
    ids = names.columns_of_ids(table)
    precedences = names.precedences(table, index, ids)
    doubts.check_unused(table, [index, *ids.values()], is_search=kind == "search")
    if is_typed:
        doubts.check_summaries(table.by_field["name"], costs, list(map(float, shares)))
    if chance.field == FAILURE:
        shares = [1 - share for share in shares]
        table.notes.append(f"Column {chance} was read as the chance of failing.")
    chances = [float(share / total if normalize else share) for share in shares]
    jobs = {"names": [*index], "costs": costs, "probabilities": chances, "precedences": precedences}
    return settings | jobs | {"kind": kind, "elsewhere": bool(elsewhere)}


def _take_out_rest(table: Table, shares: list[Decimal], elsewhere: bool) -> None:
    """Take out a row like "Rest of world" without a cost: it is the chance of being elsewhere."""
    name = table.by_field["name"]
    for row, cost in enumerate(table.by_field["cost"].cells):
        is_free = says_nothing(cost) or (not table.verbatim and not re.search("[1-9]", str(cost)))
        if is_free and REST.fullmatch(folded(name.cells[row])) and len(shares) > 1:
            if not elsewhere:
                option = Option("elsewhere", purpose="if the target may be at none of the places")
                raise name.bad_cell(row, "has no cost", "fill it in", option)
            if not doubts.sum_to_one(shares):
                raise name.bad_cell(row, "is not what the others leave of 1", "correct it")
            table.notes.append(f"{str(name.cells[row])!r} is the chance of being elsewhere.")
            table.keep([other for other in range(len(shares)) if other != row])
            del shares[row]
            return
