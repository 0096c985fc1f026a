"""The claims as tables."""

import math

import pandas as pd

from tctp.experiments import claims, design
from tctp.experiments.exhibits import Table
from tctp.experiments.intervals import RISK
from tctp.experiments.study import Study
from tctp.experiments.tables import SIZE, mip_provenance, provenance, stamped

PARTS = {
    False: "Independent of solver and machine",
    True: "Dependent on solver and machine: SCIP here, CPLEX in the paper",
}


def number(value: float) -> str:
    """Three digits, or more if whole."""
    if not math.isfinite(value):
        return "?"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{round(value, 6) + 0.0:.3g}"


def _with_interval(data: pd.DataFrame) -> pd.DataFrame:
    ends = zip(data.low, data.high, strict=True)
    return data.assign(
        interval=[f"{number(a)} to {number(b)}" if math.isfinite(b) else "none" for a, b in ends]
    )


def verdicts(study: Study, *tests: claims.Test) -> Table:
    """The verdicts of these tests, by default of all."""
    rows = [
        {
            "claim": claim.name,
            "statement": claim.statement,
            "verdict": claim.verdict,
            "published": claim.published,
            **dict(zip(("ours", "low", "high", "instances"), claim.ours, strict=True)),
            "measure": claim.measure,
            "rule": claim.rule,
            "part": PARTS[test in claims.DEPENDENT],
        }
        for test in tests or claims.INDEPENDENT + claims.DEPENDENT
        for claim in test(study)
    ]
    names = "verdict", "published", "ours", "interval", "instances", "measure", "rule"
    return Table(
        "The paper's claims",
        f"Intervals are over instances, at {1 - RISK:.0%} for each claim. 'Not decidable' means at "
        f"this profile. docs/artifact.md gives the rules. {mip_provenance(study)} The independent "
        f"claims have {study.profile.full_count} instances per setting.",
        stamped(_with_interval(pd.DataFrame(rows)), study, study.profile.time_limit),
        {"statement": "claim"},
        {name: (name, number if name in ("published", "ours") else "") for name in names},
        prose=True,
    )


def lp_gaps(study: Study) -> Table:
    """The LP gap of each cell beside the published one."""
    data, limit = _with_interval(claims.lp_cells(study)), design.generous(study.profile)
    data = data.sort_values("problem", ascending=False, kind="stable")
    data["part"] = data.problem.str.capitalize() + ", " + data.formulation
    count = study.profile.full_count
    values = {"published": ".2f", "ours": ".2f", "interval": "", "verdict": ""}
    return Table(
        "LP gaps in per cent, in the cells that the paper solved wholly",
        "The interval is where the mean of a second sample like the paper's should fall, in all "
        f"cells at once with {1 - RISK:.0%} confidence. {provenance(study, limit, count, count)}",
        stamped(data, study, limit),
        SIZE,
        {name: (name, style) for name, style in values.items()},
    )
