"""The `tctp` command."""

import argparse
import errno
import gc
import json
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from typing import Any, NoReturn

import tctp
from tctp.core.errors import InputError, NoScheduleError
from tctp.core.instance import KINDS
from tctp.files import writing
from tctp.files.documents import instance_document, summary_document
from tctp.paper.section9_generator import Q_RANGES
from tctp.registry import SOLVERS
from tctp.showing.display import implied
from tctp.showing.layout import printable
from tctp.showing.progress import prepare_streams

BAD_INPUT, NOTHING_FOUND, INTERRUPTED = 2, 3, 130
# Checked first, since some are imported only after hours of solving.
STUDY_NEEDS = "pandas papermill ipykernel jinja2 loky nbconvert scipy seaborn tabulate tqdm"
# The options that are passed on under their own names.
READING = "kind machines deadline normalize elsewhere ignore decimal encoding sheet"
SOLVING = "method solver time_limit memory_limit epsilon gap seed"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="tctp", description="Plan tests or searches at least expected cost.")
    parser.add_argument("--version", action="version", version=tctp.__version__)
    commands = parser.add_subparsers(required=True, dest="command", metavar="COMMAND")

    def command(name: str, text: str) -> Any:
        sub = commands.add_parser(name, help=text, description=text.capitalize() + ".")
        sub.set_defaults(plan=None, start=None)
        add = sub.add_argument
        has_file = name != "generate"
        add("--kind", type=str.lower, choices=KINDS, help="the problem (default: testing)")
        add("-m", "--machines", type=int, required=not has_file, help="jobs per slot")
        add("-T", "--deadline", type=int, required=not has_file, help="number of slots")
        add("-o", "--output", metavar="FILE", help="save as .csv, .tsv, .xlsx or .json")
        if has_file:
            _add_solving_options(add)
        return add

    add = command("solve", "find the best plan")
    add("--start", metavar="PLAN", help="begin from this plan, and never return a dearer one")
    add = command("evaluate", "price your own plan against the best one")
    add("plan", help="a table with the columns name and slot, or a saved result")
    add = command("tradeoff", "show what more machines or slots save")
    add("--machines-range", nargs=2, type=int, metavar=("LOW", "HIGH"))
    add("--deadline-range", nargs=2, type=int, metavar=("LOW", "HIGH"))
    add = command("generate", "draw an instance as the paper does")
    add("--seed", type=int, default=0)
    add("-n", "--jobs", type=int, help="default: machines × deadline")
    add("--q-range", nargs=2, type=float, default=Q_RANGES[1], metavar=("LOW", "HIGH"))
    add("--max-cost", type=int, default=10)
    add("--real-costs", action="store_true", help="costs need not be whole numbers")
    commands.add_parser("reproduce", help="rerun the paper's study", add_help=False)
    return parser


def _reproduce(arguments: Sequence[str]) -> int:
    """Hand over to the study, which has its own options and its own dependencies."""
    if missing := [name for name in STUDY_NEEDS.split() if not find_spec(name)]:
        remedy = 'install tctp with its extra, as in `pip install ".[study]"`'
        raise InputError(f"the study needs {missing[0]}", remedy)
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
    add("--ignore", action="append", metavar="HEADING", help="plan without this column")
    add("--normalize", action="store_true", help="divide a search's scores by their sum")
    add("--elsewhere", action="store_true", help="the target may be at none of the locations")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, if in doubt")
    add("--encoding", help="the file's code page, such as cp1252, if it is not Unicode")
    add("--sheet", help="the workbook's sheet, if in doubt")


def _share(text: str) -> float:
    try:
        return float(text.removesuffix("%").replace(",", ".")) / (100 if text.endswith("%") else 1)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is no share: write 1% or 0.01") from None


def _read(given: argparse.Namespace) -> tctp.Instance:
    """Read the jobs, after checking the output paths so that no solve is wasted."""
    inputs = []
    for path in filter(None, (given.file, given.plan)):
        with suppress(OSError, ValueError):  # reading says what is wrong
            inputs.append(os.fstat(0) if path == "-" else writing.expanded(path).stat())
    for path, suffixes in ((given.output, writing.FORMATS), (given.plot, writing.PICTURES)):
        is_there = path and (target := writing.check_target(path, suffixes)).exists()
        if is_there and any(os.path.samestat(each, target.stat()) for each in inputs):
            raise InputError(f"writing {path} would overwrite the input: choose another name")
    if given.file == "-" and "-" in (given.plan, given.start):
        raise InputError("standard input cannot hold both the jobs and a plan: put one in a file")
    options = _chosen(given, READING)
    if fixed := given.slot_costs:
        options["slot_costs"] = fixed[0] if len(fixed) == 1 else fixed
    columns = dict(pair.partition("=")[::2] for pair in given.column or ())
    return tctp.read(given.file, columns=columns, **options)


def _read_plan(path: str | None, instance: tctp.Instance, encoding: str | None) -> Any:
    """`encoding` is that of the jobs. A plan may well be Unicode, as those that we save are."""
    if path and encoding and path != "-":
        with suppress(InputError):
            return tctp.read_plan(path, instance)
    return None if path is None else tctp.read_plan(path, instance, encoding)


def _chosen(given: argparse.Namespace, names: str) -> dict[str, Any]:
    """Those of the options that have a value."""
    return {key: value for key in names.split() if (value := getattr(given, key)) is not None}


def _print(answer: object) -> None:
    """Print to standard output. That its reader has gone, as after `| head`, is no error."""
    try:
        print(answer, flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes at its exit
        if not isinstance(error, BrokenPipeError) and error.errno != errno.EINVAL:  # as on Windows
            problem = f"cannot write standard output ({error.strerror})"
            raise InputError(problem, "send it elsewhere") from None


def _solve(given: argparse.Namespace) -> None:
    """Run `solve`, `evaluate` or `tradeoff`. After Ctrl-C, deliver what has been found."""
    instance = _read(given)
    own = _read_plan(given.plan, instance, given.encoding)
    if given.command == "tradeoff":
        ranges = _range(given.machines_range), _range(given.deadline_range)
        run: Any = partial(tctp.tradeoff, instance, *ranges)
    else:
        run = partial(tctp.solve, instance, start=_read_plan(given.start, instance, given.encoding))
    try:
        answer = run(**_chosen(given, SOLVING))
    except KeyboardInterrupt as interrupt:
        if best_so_far := getattr(interrupt, "result", None):
            _deliver(given, instance, best_so_far, own)
            raise KeyboardInterrupt("this is the best plan so far") from None
        raise
    _deliver(given, instance, answer, own)


def _range(ends: list[int] | None) -> range | None:
    if ends and not 0 <= ends[1] - ends[0] < 400:
        raise InputError(f"the range {ends[0]} to {ends[1]} is empty or too long: narrow it")
    return range(ends[0], ends[1] + 1) if ends else None


def _deliver(given: argparse.Namespace, instance: tctp.Instance, answer: Any, own: Any) -> None:
    """Print a result or a tradeoff, and save its files even if printing fails."""
    view = answer
    is_plan = isinstance(answer, tctp.Result)
    document = summary_document(answer) if is_plan else {"format": 1, "results": answer.rows()}
    if own is not None:
        view = tctp.Evaluation(tctp.expected_cost(instance, own), answer)
        document = {"format": 1, "cost": view.cost, "best": document}
    reading = {"notes": instance.notes, "implied": implied(instance)}
    try:
        _print(json.dumps(document | reading) if given.json else view)
    finally:
        if given.output and is_plan:
            tctp.write(answer, given.output)
        elif given.output:
            writing.save(given.output, document, answer.rows())
        if given.plot:
            from matplotlib import style  # slow to import

            draw = tctp.plot.plan if is_plan else tctp.plot.tradeoff
            with style.context("default"):  # so that no setting of the user's applies
                tctp.plot.save(draw(answer, tctp.plot.new_axes()), given.plot)


def _generate(given: argparse.Namespace) -> None:
    options = _chosen(given, "seed jobs q_range max_cost real_costs")
    instance = tctp.generate(given.kind or "testing", given.machines, given.deadline, **options)
    if given.output:
        tctp.write(instance, given.output)
    else:
        _print(json.dumps(instance_document(instance), indent=1))


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return the exit code."""
    prepare_streams()
    words = list(sys.argv[1:] if arguments is None else arguments)
    try:
        if words[:1] == ["reproduce"]:
            return _reproduce(words[1:])
        given = _parser().parse_args(words)
        (_generate if given.command == "generate" else _solve)(given)
    except InputError as error:
        return _fail(error.worded(str), BAD_INPUT)
    except NoScheduleError as error:
        return _fail(str(error), NOTHING_FOUND)
    except MemoryError:
        return _fail("memory ran out before there was a plan: split the jobs", NOTHING_FOUND)
    except KeyboardInterrupt as interrupt:
        return _fail(f"stopped; {str(interrupt) or 'nothing was saved'}", INTERRUPTED)
    except BrokenPipeError:  # from the study, which prints by itself
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _fail(message: str, code: int) -> int:
    print(f"tctp: {printable(message)}", file=sys.stderr)
    return code


def run() -> NoReturn:
    """The entry point of the command."""
    # Garbage collection over numba's many small objects would nearly double a short solve's time.
    gc.set_threshold(200_000)
    os.environ.pop("MPLBACKEND", None)  # Jupyter sets one that this Python may lack
    code = main()
    gc.freeze()
    sys.exit(code)
