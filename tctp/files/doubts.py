"""Rows, figures and unused columns that may mean more than was read. They are refused."""

import re
from decimal import Decimal
from itertools import accumulate
from math import isclose, prod
from statistics import fmean
from typing import Any

from tctp.core.errors import InputError, Option
from tctp.core.instance import MAX_ROUNDING
from tctp.files import headings
from tctp.files.cells import SHARE, Numeral, folded, has_letters, parse_number, says_nothing
from tctp.files.durations import units_in
from tctp.files.headings import CHANCES, FAILING, FAILURE, FROM_COUNTS, IGNORED, LINKS, PASSING
from tctp.files.names import Index, listed
from tctp.files.table import Column, Table

COMMENT = re.compile(r"#(?!\d+\W+\w)|//|/\*|<!--|(--|[;%])(?=\s*\w)")  # not in "#2 pump"
SUMMARY = re.compile(
    r"\b((sub)?tota(l[sei]?|ux|al|is)|sums?|overall|(gesamt|zwischen)?summe|(ins)?gesamt|som+[ae]"
    r"|sum+a|razem|celkem|yhteensä|i ?alt|toplam|σ|итого|всего|[合小总][計计]|averages?|avg|mean"
    r"|median|(min|max)(imum)?|ø|durchschnitt|mittelwert|moyenne|promedio|平均|std(ev)?|all)\b|∑"
)
FILLER = re.compile(r"\b(grand|sub|weighted|of|dev|values?|costs?|time|tests|jobs)\b|\(.*|[\W_]")
WAYS_TO_JOIN: tuple[Any, ...] = sum, fmean, prod, lambda ps: 1 - prod(1 - p for p in ps)
IS_SUMMARY = "looks like a row of totals or averages"
# Judged per test, since the chance that all of a real suite's hundreds pass is next to 0.
LEAST_SHARE_PASSING = 0.4
# These patterns are for a heading in lower case, with a space between its words.
ORDINARY = re.compile(
    r"(test |job |task )?(note|comment|remark|description|summary|title|owner|assignee|status|part"
    r"|equipment|component|tool|instrument|fixture|(sub ?)?(system|assembly)|module|category|group"
    r"|tag|label|location|area|room|team|priority|severity|quantity|weight|size|distance|x|y"
    r"|lat(itude)?|lon(g|gitude)?|slope|tolerance)s?( (k?m|ha|kg))?"
)
OF_ORDER = re.compile(
    r"\b(pr[eé]d[eé]ce|succ(essor|esseur)|preced|anteces|d[eéi]pend(?!ab)|(relies|wait\w*) (for|on)"
    r"|pre ?req|block(s|ed|ing|ers?)\b|follow(s|ed|ing)|(gated|triggered) by|vorg(ä|ae)nger"
    r"|(runs?|starts?|not|hold) (before|after|until)|requires|benötigt|requiere|завис)|依赖|依存"
    r"|^(before|prior|previous|next|(up|down)stream|subsequent|unlocks|vor|nach|avant|après)"
    r"( (to|(task|step|job|test)s?))?$|abh(ä|ae)ngig|nachfolger|dipend|afhank|zależ|前置|先行"
)
HINT = re.compile(r"order|sequence|parent|child|link|gate|after|before|constraint|requi")
PLAIN_LINK = re.compile(r"(pr_?)?fs|finish\W*(to)?\W*start|0+([.,]0+)? ?[a-z]*")
OTHER_LINK = re.compile(r"(pr_?)?(ss|ff|sf)|start\W*(to)?\W*(start|finish)|finish\W*(to)?\W*finish")
DETECTION = "may be a chance of detection, for which the notebook 17-recipes has a recipe"
BEARING = {
    DETECTION: r"\b(c?pod|p o d|p ?d(et)?|p? ?d[eé]tec+[tc](i[oó]n|ability)?|sweep width"
    r"|sensitivity|false (neg|pos|alarm)\w*)\b|entdeckungs",
    "may switch rows off": r"\b((in|ex)clu[dsir]\w*|skip\w*|omit\w*|ignored?|(en|dis)abled?"
    r"|in scope)\b|^(is |to )?((in|de)?a[ck]ti[vf]\w{0,4}(?<!ity)|use|run|done|selected|required"
    r"|optional|mandatory|cancell?ed|completed|searched|obsolete|on off)$",
    "may restrict the plan": r"\b(lags?|deadline|earliest|latest (slot|start|finish)|pinned"
    r"|(fixed|due|release) slot|conflicts?|incompatible|not with)\b",
}
COST = re.compile(
    r"(costs?|kosten|\bcoûts?|\bcost[eo]s?|price|preis|\bprix|\bfees?|expenses?|overhead|surcharge"
    r"|\bset ?up|\btravel|\blabou?r|\bextra)\b(?! (cent|code|type|class|no\b|id\b))"
)
CHANCE = re.compile(rf"prob|chance|likel|wahrschein|pass|success|yield|reliab|{FAILING.pattern}")


def is_summary(name: object) -> bool:
    """True of "Total cost" and "Mean", but not of "Total harmonic distortion"."""
    rest, found = SUMMARY.subn("", folded(name))
    return bool(found) and not FILLER.sub("", rest)


def check_rows(table: Table) -> None:
    """Refuse a row that the user may have meant to leave out, or whose name is that of no job."""
    used = {column.at for column in table.columns if column.field not in (None, IGNORED)}
    commented = [bool(COMMENT.match(folded(row.cells[0]))) for row in table.rows]
    is_numbering = all(commented)  # as in #1, #2, #3
    names = table.by_field["name"].cells
    for row, is_commented, name in zip(table.rows, commented, names, strict=True):
        marks = {
            "is hidden": row.hidden,
            "is struck through": used.intersection(row.struck),
            "looks commented out": is_commented and not is_numbering,
            IS_SUMMARY: is_summary(name),
        }
        for mark in filter(marks.get, marks):
            problem = f"{row.place}: the row of {str(name)[:60]!r} {mark}"
            edit = "undo that" if row.hidden or row.struck else "rename it"
            raise InputError(problem, "delete it", f"{edit} if it is a job")


def check_summaries(name: Column, costs: list[float], chances: list[float]) -> None:
    """Refuse a row whose figures both sum up others: all others, or a run under a telling name."""
    sums = [round(total, 6) for total in accumulate(costs, initial=0)]
    ends = {total: end for end, total in enumerate(sums)}
    suspects = [row for row, text in enumerate(name.cells) if SUMMARY.search(folded(text))][:20]
    for row in {*suspects, 0, len(costs) - 1, costs.index(max(costs))}:
        others = chances[:row] + chances[row + 1 :]
        is_sum = isclose(2 * costs[row], sums[-1])
        groups = [others] if is_sum else []
        if row in suspects and re.search("tot|sum", folded(name.cells[row])):
            stops = (ends.get(round(total + costs[row], 6), 0) for total in sums)
            groups += [chances[at:stop] for at, stop in enumerate(stops) if stop > at + 1][:20]
        joint = [way(group) for group in groups if len(group) > 1 for way in WAYS_TO_JOIN]
        # A job may happen to be average, but a computed cost has decimals that the others lack.
        is_computed = costs[row] % 1 and sum(cost % 1 > 0 for cost in costs) == 1
        joint += [fmean(chances)] if is_computed and abs(costs[row] - fmean(costs)) < 0.05 else []
        # Without a telling name it may be chance, as for one more job like the others.
        is_odd = len(others) > 2 and chances[row] not in (0.5, *others)
        fits = any(abs(chances[row] - each) < 0.00501 for each in joint)
        is_last_sum = is_sum and row == len(others) and (len({*costs}) > 4 or chances[row] == 1)
        if costs[row] and ((fits and (is_odd or row in suspects)) or (is_last_sum and row > 2)):
            raise name.bad_cell(row, IS_SUMMARY, "delete it", "change its cost a little")


def check_scale(column: Column, parsed: list[Numeral], shares: list[Decimal], kind: Any) -> None:
    """Refuse bare figures that may be on another scale than they were read."""
    bare = {shares[row]: row for row, (_, unit) in enumerate(parsed) if shares[row] and not unit}
    one_part = Decimal(1).scaleb(-headings.scale_of(column.heading))
    if one_part == 1:
        signed = (shares[row] for row, (_, unit) in enumerate(parsed) if unit not in ("", SHARE))
        is_doubtful = any(0 < share < 0.1 for share in signed)  # 0.5 beside 2%
    elif kind == "search":
        is_doubtful = sum(shares) <= one_part * Decimal("1.02")
    else:  # 0.9 beside 95, or only such figures; but to fail under 1 % of the time is ordinary
        usual = min(bare, default=1) if sum(shares) > len(shares) / 2 else max(shares)
        is_doubtful = usual <= one_part and column.field != FAILURE
    if bare and is_doubtful:
        problem = "may be a share of 1, though the heading or other cells say per cent or the like"
        raise column.bad_cell(bare[min(bare)], problem, "put a % in every cell", "nowhere")


def check_meaning(column: Column, shares: list[Decimal], kind: str) -> None:
    """Refuse figures that are unlikely to be chances of passing, unless their meaning is stated."""
    passing = column.option(PASSING, "if they are chances of passing")
    failing = column.option(FAILURE, "if they are chances of failing")
    is_stated = column.field != "probability"
    is_believed = column.field == PASSING or headings.field_of(column.heading) in CHANCES
    if len(shares) > 1 and {*shares} <= {0, 1} and not (is_stated and is_believed):
        remedy = f"head the column {FAILURE!r}" if is_stated else passing
        raise column.error(None, "0 and 1 alone may be counts", FROM_COUNTS, remedy)
    if not is_stated and headings.speaks_of_failing(column.heading):
        raise column.error(None, "this looks like the chance of failing", failing, passing)
    if is_stated or len(shares) < 2 or re.search("pass|success", folded(column.heading)):
        return
    if len(shares) > 2 and sum_to_one(shares):
        search = Option("kind", "search", purpose="if they are the possible causes of one fault")
        raise column.error(None, f"the figures sum to {sum(shares):.3g}", search, failing, passing)
    mostly_fail = fmean(shares) < LEAST_SHARE_PASSING or max(shares) < 0.5
    if kind == "parallel":  # unreliable components are ordinary, if the system is likely to work
        mostly_fail = prod(1 - float(share) for share in shares) > 0.5
    if mostly_fail:
        problem = f"the average job would pass only {100 * fmean(shares):.3g} % of the time"
        raise column.error(None, problem, failing, passing)


def sum_to_one(shares: list[Decimal]) -> bool:
    """Whether rounding can explain what the sum lacks of 1."""
    return abs(float(sum(shares)) - 1) <= MAX_ROUNDING + 1e-12


def check_unused(table: Table, indices: list[Index], is_search: bool) -> None:
    """Refuse a column that may bear on the plan, and note the others. `indices` name the jobs."""
    spare = [column for column in table.columns if column.field in (None, IGNORED)]
    spare = [column for column in spare if any(map(folded, column.cells))]
    for column in spare:
        words = re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", column.heading)  # as in dependsOn
        words = " ".join(re.findall(r"[^\W\d_]+", folded(words)))
        is_chosen = column.field or table.wanted.replaces(headings.field_of(column.heading))
        if not is_chosen and not ORDINARY.fullmatch(words):
            _check_order(column, words, indices)
            if reason := _bearing(column, words, is_search):
                raise column.error(None, f"it is not used, but {reason}", column.option(IGNORED))
    if spare:
        table.notes.append(f"Columns not used: {', '.join(map(str, spare))}.")


def _bearing(column: Column, words: str, is_search: bool) -> str | None:
    """Why a column may matter, other than by ordering the jobs."""
    texts = {folded(cell) for cell in column.cells if not says_nothing(cell)}
    if "lag" not in words or not all(map(PLAIN_LINK.fullmatch, texts)):
        for reason, pattern in BEARING.items():
            if re.search(pattern, words):
                return reason
    has_links = column.table.by_field.keys() & LINKS and re.search("typ|kind|link|relation", words)
    if has_links and any(map(OTHER_LINK.fullmatch, texts)):
        return "has a kind of link, and only finish-to-start (FS) is planned"
    is_like_cost = units_in(column.heading) and units_in(column.table.by_field["cost"].heading)
    if (COST.search(words) or is_like_cost) and any(re.match(r"\D{0,4}[\d?]", t) for t in texts):
        return "may be a second cost, to add to the first"
    scale = headings.scale_of(column.heading)
    if CHANCE.search(words) or (is_search and (scale or not re.search(r"[(\[]", column.heading))):
        shares = {
            min(readings.values(), default=-1) / 10 ** (2 if "%" in unit else scale)
            for readings, unit in map(parse_number, texts)
        }
        if all(0 <= share <= 1 for share in shares) and not shares <= {0, 1}:
            return DETECTION if is_search else "may hold other probabilities"
    return None


def _check_order(column: Column, words: str, indices: list[Index]) -> None:
    """Refuse a column that names other jobs, or whose heading speaks of order."""
    is_hinted = bool(OF_ORDER.search(words) or HINT.search(words))
    rows = [row for index in indices for row in _naming_others(column, index, is_hinted)]
    # Some job has no predecessor, so a column with a number in every row lists no jobs.
    is_figures = all(parse_number(cell).readings and not has_letters(cell) for cell in column.cells)
    if OF_ORDER.search(words) and not is_figures:
        filled = [row for row, cell in enumerate(column.cells) if not says_nothing(cell)]
        rows += [row for row in filled if not PLAIN_LINK.fullmatch(folded(column.cells[row]))]
    if rows:
        earlier = column.option("after", "if they must come earlier")
        later = column.option("successors", "if later")
        raise column.bad_cell(rows[0], "may name jobs", earlier, later, column.option(IGNORED))


def _naming_others(column: Column, index: Index, is_hinted: bool) -> list[int]:
    """The rows that name other jobs, in any letter case, unless that seems a coincidence."""
    known = {folded(name): row for name, row in index.items()}
    texts = list(map(folded, column.cells))
    lists = {t: listed(re.sub(r"\b(after|before|needs) ", ",", t), known) for t in {*texts}}
    links = [(known[n], row) for row, text in enumerate(texts) for n in lists[text] if n in known]
    rows = [row for job, row in links if job != row]
    others = {name for names in lists.values() for name in names} - known.keys()
    has_gaps = not all(lists.values())
    is_like_links = len(rows) == len(links) and len(others) < 2  # one word may stand for "none"
    if any(has_letters(texts[row]) for row in rows):
        return rows if has_gaps or is_hinted or is_like_links else []
    # Numbers may be figures. As IDs, they would point one way, or stand in lists.
    is_like_links &= len({job < row for job, row in links}) == 1 or len(links) > len({*rows})
    return rows if has_gaps and (is_hinted or (is_like_links and not others)) else []
