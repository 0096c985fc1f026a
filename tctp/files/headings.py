"""What a heading means: which field it is, and which scale its figures have."""

import numbers
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from string import digits
from typing import Any

from tctp.core import checks
from tctp.core.checks import show
from tctp.core.errors import InputError
from tctp.files.cells import BRACKET, as_text, folded, has_letters, simplify
from tctp.files.durations import unit_named

PASSING, FAILURE = "pass probability", "failure probability"
CHANCES = (PASSING, "probability", FAILURE)  # the fields that can give a job's chance
LINKS = ("after", "successors")  # the fields that may have several columns
IGNORED = "ignored"
EXACT_NAME, ELSEWHERE = "exact name", "target may be elsewhere"  # `write` adds these if needed
POSITION, REACH = "job number", "chance reached"  # a saved result has these, and those of `SAVED`
SAVED = ["expected cost", "lower bound", "slot costs", "status", "method", "runtime", "kind"]
SAVED += ["machines", "deadline", "details", "format"]
JOBS = "(job|task|test|step|item|issue|stage|check)s?|activit(y|ies)"
FILLER = (
    r"immediate|direct|is|must|should|can|only|has|to|be|do|done|comes?|goes|runs?|starts?|job|task"
    r"|finish(ed)?|completed?|scheduled?|test|step|activity|unique|wbs|ids?|names?|keys?|no|list|\d"
)
# Words for links, as in "Must run after task IDs". "Tasks after" has the other direction.
OF_LINKS = rf"({FILLER})*({{}})({FILLER}|{JOBS})*"
HEADINGS = {  # simplified
    "name": "name|job|jobname",
    "cost": "costs?",
    "probability": "probability|probabilities",
    PASSING: "(pass|success)probability|probability(of)?(pass(ing)?|success)",
    FAILURE: "failureprobability|probability(of)?failure",
    "successors": OF_LINKS.format(
        "succ(essors?)?|successeurs?|sucess?or(es|as?)?|nachfolger|followedby|precedes?|opvolgers?"
        "|(prerequisite|precondition|predecessor|dependency)(of|for|to)|(required|needed)(by|for)"
    ),
    "after": OF_LINKS.format(
        "pr[eé]d[eé]ce?ss?(or|eur|ore|ori|ora)e?s?|preds?|precededby|precedences?|follows?|after"
        "|depend(s|ent|ing)?(up)?on|blockedby|wait(s|ing)?(for|on)|vorg(ä|ae|a)nger|d[eé]pende?de"
        "|ant[eé]c[eé]dents?|voorgangers?|前置任务|先行(タスク)?|pre(req(uisite)?|condition)s?|deps?"
        f"|dependenc(y|ies)|requires|needs|voraussetzung(en)?|prérequis|(required|needed)({JOBS})"
    ),
    "slot": "slot",
}
FAILING = re.compile(
    r"fail|fault|defe[ck]t|error|reject|risk|scrap|\bmiss(?!ion)|\bnok\b|\bpof\b|unreliab|flak"
    r"|broken|fehl|ausfall|ausschuss|risiko|[eé]chec|défaill|panne|risque|fall[oa]|riesgo|故障|不良"
)
NEGATED = re.compile(r"\b(no|not|non|without|free|kein\w*|nicht|ohne|sans|sin)\b|frei\b|\b1 ?-")
SCALES = {  # by the number of decimal places that the figures are shifted
    2: r"%(?! ?(conf|ci\b))|per ?cent(?!ile)(age)?|pct|pro[zc]ent|pour ?cent|\b0 ?(-|–|to) ?100\b",
    3: r"‰|(per|pro|pour|por)[ -]?mil(le?)?\b|per thousand",
    4: r"‱|basis points?|\bbps?\b",
    6: r"ppm\b|\bdpmo?\b|(parts )?per million",
    9: r"ppb\b|(parts )?per billion",
}
POWER_OF_TEN = r"(?:\bper|\bout of|\bx|×|1/) ?1(00+|0*(?:[,.' ]000)+)(?![,.'/ ]?\d)"
POWER_OF_TEN += r"|[x×]? ?(?<![\d.])(?:10\^?|1e)-(\d\d?)\b"
ANY_SCALE = re.compile(rf"(\bin ?)?({'|'.join(SCALES.values())}|{POWER_OF_TEN})")
RATE = r"(?<!from )\b(fits?\b(?<!best fit)|mt[bt]f|afr|lambda|λ|hourly|yearly|annual|p\.a\b|h.?-1)"
SPAN = re.compile(r"years?|yr?s?|a|annum|jahre?|months?|shift|km|miles?")
OTHER_UNIT = r"\b(odds|log|ln\b|1 in|e-\d)|(\bper|\bx|×) ?\d|\d[e^]-?\d|illion|thousand|hundred"
FROM_COUNTS = "from counts, put failures / runs in a column 'failure probability'"


def _spelled(heading: Any) -> str:
    return folded(as_text(heading)[:200]).replace("_", " ").replace("−", "-")


def field_of(heading: Any) -> str | None:
    """The field that a heading stands for, with or without what it has in brackets."""
    text = ANY_SCALE.sub("", _spelled(heading))
    words = (simplify(text), simplify(BRACKET.sub("", text))) if has_letters(text) else ()
    return next((key for w in words for key in HEADINGS if re.fullmatch(HEADINGS[key], w)), None)


def speaks_of_failing(heading: str) -> bool:
    """Whether a heading is like "Failure rate" or "Not passed", and not like "No fault"."""
    text = _spelled(heading)
    if NEGATED.search(text):
        return "pass" in text and not FAILING.search(text)
    return bool(FAILING.search(text)) and not re.search("pass|success", text)


def scale_of(heading: str) -> int:
    """The decimal places by which a heading shifts its figures: 2 for "%", 3 for "per 1,000"."""
    text = _spelled(heading)
    named = [places for places, names in SCALES.items() if re.search(names, text)]
    powers = [int(power or zeros.count("0")) for zeros, power in re.findall(POWER_OF_TEN, text)]
    return max([0, *named, *powers])


def objection(heading: str) -> str | None:
    """Why the figures under a heading are no probabilities, and how to make them so."""
    text = _spelled(heading)
    spans = re.findall(r"[a-z]+", " ".join(re.findall(r"(?:\bper\b|/)[^)]*|\(\w+\)", text)))
    if re.search(RATE, text) or any(unit_named(word) or SPAN.fullmatch(word) for word in spans):
        return "a rate is no probability: for a duration, give 1 - exp(-rate × duration)"
    if re.search(r"\b(counts?|(number|no\.?) of|anzahl)\b|#", text) and not scale_of(text):
        return f"a count is no probability: {FROM_COUNTS}"
    if re.search(OTHER_UNIT, ANY_SCALE.sub("", text)) or re.search("%.*ppm", text):
        return "the heading's unit is not known: give shares of 1, or use %, ‰ or ppm as the unit"
    return None


def likest(wanted: str, headings: Sequence[str]) -> list[int]:
    """The columns with this heading: exactly, or else ignoring case, or else punctuation too."""
    for form in (as_text, folded, simplify):
        if found := [at for at, text in enumerate(headings) if form(text) == form(wanted) != ""]:
            return found
    return []


@dataclass(frozen=True)
class Wanted:
    """What to look for in a header."""

    mapped: dict[str, str] = field(default_factory=dict)  # a field's heading
    ignored: Sequence[str] = ()  # headings
    needs: Sequence[tuple[str, ...]] = (("name",), ("cost",), ("probability", PASSING, FAILURE))

    @classmethod
    def given(cls, columns: Mapping[str, str] | None, ignore: Any) -> "Wanted":
        """Check the arguments `columns` and `ignore` of `read`."""
        if not isinstance(columns, Mapping | None):
            raise InputError(f"columns is {show(columns)}: give a dict like {{'cost': 'Price'}}")
        mapped: dict[str, str] = {}
        for name, heading in (columns or {}).items():
            key = checks.choice(field_of(name) or name, "a mapped column", HEADINGS)
            if not isinstance(heading, str | numbers.Real) or not as_text(heading) or key in mapped:
                raise InputError(f"the column for {key!r} is {show(heading)}: give one heading")
            mapped[key] = as_text(heading)
        if mapped.get("probability", "") in (mapped.get(PASSING), mapped.get(FAILURE)):
            del mapped["probability"]  # the other mapping says what its figures mean
        if len({*mapped.values()}) < len(mapped) or {"probability", PASSING} <= mapped.keys():
            raise InputError(f"the columns are {show(mapped)}: give one to each field")
        ignored = [ignore] if isinstance(ignore, str) else checks.listed(ignore, "ignore")
        return cls(mapped, list(map(as_text, ignored)))

    def replaces(self, key: str | None) -> bool:
        """Whether the user has chosen a column for this field, in place of the usual one."""
        rivals = CHANCES if key in CHANCES else [key]
        return key not in LINKS and not self.mapped.keys().isdisjoint(rivals)

    def fields(self, headings: Sequence[str]) -> list[str | None]:
        """Each heading's field."""
        ours = [EXACT_NAME, ELSEWHERE]
        if {"jobnumber", "lowerbound"} <= {*map(simplify, headings)}:
            ours += [POSITION, REACH, *SAVED]
        known = {simplify(key): key for key in ours}
        # A tracker repeats a heading for each link, and people number theirs.
        known |= {simplify(self.mapped.get(key)).rstrip(digits) or "?": key for key in LINKS}
        usual = [known.get(simplify(text).rstrip(digits)) or field_of(text) for text in headings]
        fields = [None if self.replaces(key) else key for key in usual]
        for key, heading in [*((IGNORED, each) for each in self.ignored), *self.mapped.items()]:
            for at in likest(heading, headings):
                fields[at] = key
        return fields

    def missing(self, fields: Sequence[str | None]) -> list[str]:
        """The needed and the mapped fields that are not among these."""
        unmapped = [need[0] for need in self.needs if {*fields, *self.mapped}.isdisjoint(need)]
        return unmapped + [key for key in self.mapped if key not in fields]
