"""What outdates the runs of the paper's two models, and what does not."""

import ast
import os
import shutil

import pytest

from tctp.experiments.running.digest import code_version
from tctp.experiments.tasks import FORMULATIONS
from tests.common import ROOT, python

PRINT = f"from tctp.experiments.running.digest import *; print(*map(code_version, {FORMULATIONS}))"


@pytest.fixture
def copy(tmp_path):
    shutil.copytree(ROOT / "tctp", tmp_path / "tctp", ignore=shutil.ignore_patterns("__py*"))
    return tmp_path


def stale_after(copy, edits):
    """The formulations whose runs go stale once these functions have rewritten these files."""
    for file, edit in edits.items():
        path = copy / "tctp" / file
        path.write_text(edit(path.read_text("utf-8")), "utf-8")
    done = python("-c", PRINT, cwd=copy, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    digests = zip(FORMULATIONS, done.stdout.split(), strict=True)
    return {name for name, digest in digests if digest != code_version(name)}


def reworded(source):
    """Without comments, and with other names for the symbols, in Python and in SCIP."""
    tree = ast.parse(source)
    for node in ast.walk(tree):
        for field in "id", "arg":
            if len(getattr(node, field, None) or "") == 1:
                setattr(node, field, getattr(node, field) + "_renamed")
        if isinstance(node, ast.JoinedStr):
            node.values.append(ast.Constant("_renamed"))
    return '"""Another docstring."""\n' + ast.unparse(tree)


def test_comments_and_names_outdate_no_run_of_a_formulation(copy):
    files = "assignment", "partial_order", "transitivity", "formulation", "scip"
    assert not stale_after(copy, {f"paper/section7_mip/{file}.py": reworded for file in files})


ONE_MORE_ROW = """
build = Assignment.__init__
def with_row(self, *given, **options):
    build(self, *given, **options)
    self.model.addCons(self.model.getVars()[0] <= 1)
Assignment.__init__ = with_row
"""
ONE_MORE_SETTING = """
tune = _tune
def _tune(built, *given):
    tune(built, *given)
    built.model.setParam("separating/clique/freq", 0)
"""


@pytest.mark.parametrize(
    ("file", "added", "stale"),
    [
        ("section7_mip/assignment", ONE_MORE_ROW, {"assignment"}),
        ("section7_mip/transitivity", "ROWS_PER_JOB = 9", {"partial-order"}),
        ("section9_protocol", ONE_MORE_SETTING, set(FORMULATIONS)),
        ("section9_protocol", "MOST_BINARIES_FOR_CUTS = 499", set(FORMULATIONS)),
        ("section8_local_search", "start_orders = lambda p: [ratio_order(p)]", set(FORMULATIONS)),
    ],
    ids=["row", "lazy rows", "setting", "threshold", "starts"],
)
def test_a_changed_row_setting_or_start_outdates_them(copy, file, added, stale):
    assert stale_after(copy, {f"paper/{file}.py": lambda source: source + added}) == stale
