"""Verdicts and verification, on the shipped records and on doctored copies of them."""

from functools import cache

import numpy as np
import pytest

from tctp.experiments.judging import claims, intervals
from tctp.experiments.outputs import output
from tctp.experiments.published import DATA
from tctp.experiments.running.records import StudyError, load
from tctp.experiments.running.verify import faults
from tctp.experiments.showing import instance_set
from tctp.experiments.study import Study
from tctp.experiments.tasks import Key, instance_of
from tctp.schedule import expected_cost

pytestmark = pytest.mark.xdist_group("claims")


@cache
def shipped(profile="standard"):
    found, damaged = load(DATA / "results/shipped" / f"{profile}.jsonl.xz")
    assert not damaged
    return found


def verdicts(test, doctor=lambda record: {}):
    """At a profile whose real records do not differ already."""
    profile = "quick" if test is claims.lp_gaps else "standard"
    study = Study(profile, records=[record | doctor(record) for record in shipped(profile)])
    return {claim.name: claim.verdict for claim in test(study)}


def lp_bounds(factor):
    return lambda r: (
        {"lower_bound": r["lower_bound"] * factor(r["key"])}
        if r["method"].startswith("lp:")
        else {}
    )


def worse_local_search(record):
    factor = 1.5 + 0.001 * record["key"]["seed"]
    change = {"cost": record.get("cost", 0) * factor, "status": "feasible"}
    return change if record["method"] == "local-search" else {}


def unsolved(**where):
    def doctor(record):
        chosen = where.items() <= (record["key"] | {"method": record["method"]}).items()
        return {"status": "feasible"} if chosen and record["status"] == "optimal" else {}

    return doctor


def timed(method, seconds):
    return lambda record: {"cpu": seconds} if record["method"] == method else {}


DOCTORS = [
    (claims.lp_gaps, lp_bounds(lambda key: 0.5), None),
    (claims.q_and_lp_gap, lp_bounds(lambda key: 0.01 if key["q_low"] > 0.6 else 1), None),
    (claims.local_search, worse_local_search, None),
    (claims.true_gap, worse_local_search, None),
    (claims.lp_figure, worse_local_search, None),
    (claims.formulations, unsolved(problem="search"), "search-easier"),
    (claims.formulations, unsolved(method="assignment"), "better-testing"),
    (claims.formulations, unsolved(method="partial-order"), "better-search"),
    (claims.formulations, unsolved(q_low=0.01), "q-easier"),
    (claims.two_slots, timed("dp", 0.1), "dp-grows"),
    (claims.two_slots, timed("assignment", 1000), "dp-overtaken"),
]


def test_doctored_records_turn_every_verdict_to_differs():
    turned = set()
    for test, doctor, only in DOCTORS:
        before, after = verdicts(test), verdicts(test, doctor)
        for name in [only] if only else after:
            assert before[name] != after[name] == "differs", name
            turned.add(name)
    study = Study("standard", records=shipped())
    assert turned == set(output(study, "claims").data.claim)


def test_doctored_records_can_also_turn_a_verdict_to_reproduced():
    assert verdicts(claims.two_slots, timed("assignment", 1e-4))["dp-overtaken"] == "reproduced"


def test_an_interval_covers_a_second_sample_as_often_as_it_says():
    draw = np.random.default_rng(0)
    covered = []
    for _ in range(1000):
        estimate = intervals.weighted_means([draw.normal(size=10)], against=10)
        covered.append(estimate.low <= draw.normal(size=10).mean() <= estimate.high)
    assert 0.93 < np.mean(covered) < 0.97


def test_too_little_evidence_decides_nothing():
    assert intervals.above(intervals.weighted_means([[100]]), 0) == "not decidable"
    assert intervals.matches(intervals.weighted_means([[1, 3]]), 2, 0, False) == "not decidable"


@pytest.mark.parametrize("profile", ["quick", "standard"])
def test_the_shipped_records_and_instances_are_sound(profile):
    assert faults(shipped(profile)) == []
    assert instance_set.check(shipped(profile)) == 1490


def test_each_kind_of_fault_is_found():
    key = Key("search", 4, 3, 0)
    group = {r["method"]: r for r in shipped() if Key(**r["key"]) == key}
    exact, mip, lp = group["exact"], group["assignment"], group["lp:assignment"]
    backwards = exact["slots"][::-1]
    dear = expected_cost(instance_of(key), backwards)
    for doctored, message in [
        (exact | {"slots": exact["slots"][1:]}, "no slot holds"),
        (exact | {"cost": exact["cost"] * 0.999}, "but its schedule costs"),
        (exact | {"lower_bound": 0}, "is called optimal"),
        (exact | {"instance": exact["instance"] | {"machines": 5}}, "that its id stands for"),
        (lp | {"lower_bound": exact["cost"] * 1.001}, "exceeds the cost"),
        (mip | {"slots": backwards, "cost": dear, "lower_bound": dear}, "optimal, but exact found"),
    ]:
        (fault,) = faults([exact, doctored])
        assert message in fault


def test_a_formulation_that_disagrees_with_the_exact_solver_stops_the_run(tmp_path):
    def doctor(record):
        if record["method"] != "assignment" or record["key"] != Key("search", 4, 3, 0)._asdict():
            return record
        slots = record["slots"][::-1]
        cost = expected_cost(instance_of(Key(**record["key"])), slots)
        return record | {"slots": slots, "cost": cost, "lower_bound": cost, "details": {}}

    with pytest.raises(StudyError, match=r"assignment on .* optimal, but"):
        output(Study("standard", records=map(doctor, shipped()), out=tmp_path), "exact")
    assert not list(tmp_path.iterdir())
