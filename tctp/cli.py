"""The `tctp` command."""

import argparse
import errno
import gc
import importlib.util
import json
import logging
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import tctp
from tctp.core.errors import InputError, NoScheduleError
from tctp.core.instance import KINDS
from tctp.core.schedule import Slots
from tctp.files import documents, writing
from tctp.files.plausibility import FiguresWarning, warnings_in
from tctp.files.text import expanded
from tctp.paper.section9_generator import Q_RANGES
from tctp.registry import SOLVERS
from tctp.showing.display import implied
from tctp.showing.layout import printable
from tctp.showing.progress import is_terminal, prepare_streams

BAD_INPUT, NOTHING_FOUND, INTERRUPTED = 2, 3, 130
# The options that are passed on under their own names.
READING = "kind", "machines", "deadline", "normalize", "elsewhere", "decimal", "encoding", "sheet"
SOLVING = "method", "solver", "time_limit", "memory_limit", "epsilon", "gap", "seed"
STUDY_NEEDS = (
    *("papermill", "ipykernel", "pandas", "scipy", "seaborn"),
    *("jinja2", "loky", "nbconvert", "tabulate", "tqdm"),
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="tctp", description="Plan tests or searches at least expected cost.")
    parser.add_argument("--version", action="version", version=tctp.__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(run: Any, name: str, text: str) -> Any:
        sub = commands.add_parser(name, help=text, description=text.capitalize() + ".")
        sub.set_defaults(run=run, plan=None, start=None)
        add, has_file = sub.add_argument, name != "generate"
        add("--kind", type=str.lower, choices=KINDS, help="the problem (default: testing)")
        add("-m", "--machines", type=int, required=not has_file, help="jobs per slot")
        add("-T", "--deadline", type=int, required=not has_file, help="number of slots")
        add("-o", "--output", metavar="FILE", help="save as .csv, .tsv, .xlsx or .json")
        if has_file:
            _add_solving_options(add)
        return add

    add = command(_solve, "solve", "find the best plan")
    add("--start", metavar="PLAN", help="begin from this plan, and never return a dearer one")
    add = command(_solve, "evaluate", "price your own plan against the best one")
    add("plan", help="a table with the columns name and slot, or a saved result")
    add = command(_tradeoff, "tradeoff", "show what more machines or slots save")
    add("--machines-range", nargs=2, type=int, metavar=("LOW", "HIGH"))
    add("--deadline-range", nargs=2, type=int, metavar=("LOW", "HIGH"))
    add = command(_generate, "generate", "draw an instance as the paper does")
    add("--seed", type=int, default=0)
    add("-n", "--jobs", type=int, help="default: machines × deadline")
    add("--q-range", nargs=2, type=float, default=Q_RANGES[1], metavar=("LOW", "HIGH"))
    add("--max-cost", type=int, default=10)
    add("--real-costs", action="store_true", help="costs need not be whole numbers")
    commands.add_parser("reproduce", help="rerun the paper's study", add_help=False)
    return parser


def _reproduce(arguments: Sequence[str]) -> int:
    """Hand over to the study, which has its own options and its own dependencies."""
    if missing := [name for name in STUDY_NEEDS if not importlib.util.find_spec(name)]:
        remedy = 'install tctp with its extra, as in `pip install ".[notebooks]"`'
        raise InputError(f"the study needs {missing[0]}: {remedy}")
    from tctp.experiments.command import main

    return main(arguments)


def _add_solving_options(add: Any) -> None:
    add("file", help="the jobs, as CSV, TSV, Markdown, xlsx or JSON; - for standard input")
    add("--slot-costs", nargs="+", type=float, metavar="C", help="one for all slots, or one each")
    add("--method", default="auto", choices=list(tctp.METHODS), metavar="M", help="%(choices)s")
    add("--solver", choices=SOLVERS, help="for assignment and partial-order (default: scip)")
    add("--time-limit", type=float, metavar="S", help="seconds (auto: 60; tradeoff: 5 each)")
    add("--gap", type=_share, metavar="SHARE", help="stop once proven this close, as in 1%%")
    add("--seed", type=int, help="for the exact solver's random moves (default: 0)")
    add("--memory-limit", type=float, metavar="MB", help="for the exact solver (default: 1000)")
    add("--epsilon", type=float, help="for fptas (default: 0.01)")
    add("--json", action="store_true", help="print one JSON object")
    add("--plot", metavar="FILE", help="draw as .png, .pdf, .svg, .jpg, .tif or .webp")
    examples = 'as in "cost=Minutes", "failure probability=Risk" or "pass probability=Yield"'
    add("--column", action="append", metavar="FIELD=HEADING", help=examples)
    add("--normalize", action="store_true", help="divide a search's scores by their sum")
    add("--elsewhere", action="store_true", help="the target may be at none of the locations")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, if in doubt")
    add("--encoding", help="the file's encoding, if in doubt")
    add("--sheet", help="the workbook's sheet, if in doubt")


def _share(text: str) -> float:
    try:
        return float(text.removesuffix("%").replace(",", ".")) / (100 if text.endswith("%") else 1)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is no share: write 1% or 0.01") from None


def _read(given: argparse.Namespace) -> tctp.Instance:
    """Read the jobs, after checking the output paths so that no solve is wasted."""
    inputs = [expanded(path).resolve() for path in (given.file, given.plan) if path]
    for path, suffixes in ((given.output, writing.FORMATS), (given.plot, writing.PICTURES)):
        if path and writing.check_target(path, suffixes).resolve() in inputs:
            raise InputError(f"writing {path} would overwrite the input: choose another name")
    if given.file == "-" and "-" in (given.plan, given.start):
        raise InputError("standard input cannot hold both the jobs and a plan: put one in a file")
    options, columns = _chosen(given, READING), {}
    for pair in given.column or ():
        field, _, heading = pair.partition("=")
        if not heading:
            raise InputError(f"--column {pair} names no heading: write it like cost=Minutes")
        columns[field] = heading
    if fixed := given.slot_costs:
        options["slot_costs"] = fixed[0] if len(fixed) == 1 else fixed
    with warnings.catch_warnings(action="ignore", category=FiguresWarning):
        instance = tctp.read(given.file, columns=columns, **options)
    if given.json or not is_terminal(sys.stdout):  # on a screen, the plan ends with the warnings
        for warning in warnings_in(instance.notes):
            print(f"tctp: warning: {printable(warning)}", file=sys.stderr)
    return instance


def _chosen(given: argparse.Namespace, names: Sequence[str]) -> dict[str, Any]:
    """Those of the options that have a value."""
    return {name: getattr(given, name) for name in names if getattr(given, name) is not None}


def _show(given: argparse.Namespace, view: object, document: Any, instance: tctp.Instance) -> None:
    """Print the answer. A closed pipe, as after `| head`, must not keep files from being saved."""
    reading = {"notes": instance.notes, "implied": implied(instance)}
    try:
        print(json.dumps(document | reading) if given.json else view, flush=True)
    except OSError as error:
        _close_output(error)


def _close_output(error: OSError) -> None:
    """Go on without standard output if this error says that its reader has gone."""
    if not isinstance(error, BrokenPipeError) and error.errno != errno.EINVAL:  # as on Windows
        raise error
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _draw(plot: Callable[..., Any], subject: object, path: str) -> None:
    from matplotlib import style  # not earlier: `tctp.plot` must be the first to import matplotlib

    with style.context("default"):  # so that no setting of the user's applies
        tctp.plot.save(plot(subject, tctp.plot.new_axes()), path)


def _solve(given: argparse.Namespace) -> None:
    """Solve, and for `evaluate` compare with the user's plan."""
    instance = _read(given)
    start = tctp.read_plan(given.start, instance, given.encoding) if given.start else None
    own = None if given.plan is None else tctp.read_plan(given.plan, instance, given.encoding)
    try:
        result = tctp.solve(instance, start=start, **_chosen(given, SOLVING))
    except KeyboardInterrupt as interrupt:
        if best_so_far := getattr(interrupt, "result", None):
            _deliver(given, best_so_far, own)
            raise KeyboardInterrupt("this is the best plan so far") from None
        raise
    _deliver(given, result, own)


def _deliver(given: argparse.Namespace, best: tctp.Result, own: Slots | None) -> None:
    view: object = best
    document = documents.summary_document(best)
    if own is not None:
        cost = tctp.expected_cost(best.instance, own)
        view = tctp.Evaluation(cost, best)
        document = {"format": documents.FORMAT, "cost": cost, "best": document}
    _show(given, view, document, best.instance)
    if given.output:
        tctp.write(best, given.output)
    if given.plot:
        _draw(tctp.plot.plan, best, given.plot)


def _tradeoff(given: argparse.Namespace) -> None:
    ranges = []
    for ends in (given.machines_range, given.deadline_range):
        if ends and not 0 <= ends[1] - ends[0] < 400:
            raise InputError(f"the range {ends[0]} to {ends[1]} is empty or too long: narrow it")
        ranges.append(range(ends[0], ends[1] + 1) if ends else None)
    instance = _read(given)
    table = tctp.tradeoff(instance, ranges[0], ranges[1], **_chosen(given, SOLVING))
    document = {"format": documents.FORMAT, "results": table.rows()}
    _show(given, table, document, instance)
    if given.output:
        writing.save(given.output, document, table.rows())
    if given.plot:
        _draw(tctp.plot.tradeoff, table, given.plot)


def _generate(given: argparse.Namespace) -> None:
    options = _chosen(given, ("seed", "jobs", "q_range", "max_cost", "real_costs"))
    instance = tctp.generate(given.kind or "testing", given.machines, given.deadline, **options)
    if given.output:
        tctp.write(instance, given.output)
    else:
        print(json.dumps(documents.instance_document(instance), indent=1), flush=True)


def _report_progress() -> None:
    """Log to standard error. Progress rewrites one line, and so is shown only on a terminal."""
    for name, ending in (("tctp", "\n"), ("tctp.progress", "\r")):
        handler, logger = logging.StreamHandler(), logging.getLogger(name)
        handler.terminator = ending
        logger.handlers, logger.propagate = [handler], False
        logger.setLevel(
            logging.INFO if ending == "\n" or is_terminal(sys.stderr) else logging.WARNING
        )


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return the exit code."""
    prepare_streams()
    _report_progress()
    words = list(sys.argv[1:] if arguments is None else arguments)
    try:
        if words[:1] == ["reproduce"]:
            return _reproduce(words[1:])
        given = _parser().parse_args(words)
        given.run(given)
    except (InputError, NoScheduleError) as error:
        print(f"tctp: {printable(str(error))}", file=sys.stderr)
        return BAD_INPUT if isinstance(error, InputError) else NOTHING_FOUND
    except MemoryError:
        problem = "memory ran out before there was a plan"
        print(f"tctp: {problem}: free some, or split the jobs", file=sys.stderr)
        return NOTHING_FOUND
    except KeyboardInterrupt as interrupt:
        print(f"tctp: stopped; {str(interrupt) or 'nothing was saved'}", file=sys.stderr)
        return INTERRUPTED
    except OSError as error:
        _close_output(error)
    return 0


def run() -> NoReturn:
    """The entry point of the command."""
    # Garbage collection over numba's many small objects would nearly double a short solve's time.
    gc.set_threshold(200_000)
    code = main()
    gc.freeze()
    sys.exit(code)
