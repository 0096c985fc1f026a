"""Show that shipped runs of the formulations still stand after a change of code.

    python data/results/accept.py

For each version of the code among the shipped records, today's too, this solves a sample of its
proofs again. If every one takes the same number of nodes and ends in the same plan, the version
goes into `accepted.csv` beside today's, and its records count as current. The next edit voids that.
"""

import csv
import io
import random
import sys
from collections import defaultdict

from tctp.core.atomic import write_atomically
from tctp.core.errors import InputError
from tctp.experiments.design import FORMULATIONS
from tctp.experiments.running import lookup, records
from tctp.experiments.running.execute import execute
from tctp.experiments.tasks import code_version, instance_of

SAMPLE = 6  # proofs for each version, problem, solver and time limit
QUICK_SECONDS = 3  # the sample is drawn from such proofs, where there are enough
MOST_SECONDS = 30  # of any proof in the sample
LEAST_NODES = 10  # a proof with fewer would come out the same under many other settings


def was_paused(record):
    """On a busy machine SCIP is paused at the limit and resumed, which changes its search."""
    return record["wall"] > record.get("ran_under", record["parameters"]["time_limit"])


def sample_of(found):
    """Proofs that branched, drawn from each kind of run."""
    kinds = defaultdict(dict)
    for record in filter(records.is_solved, found):
        branched = record["details"]["nodes"] >= LEAST_NODES
        if branched and record["cpu"] <= MOST_SECONDS and not was_paused(record):
            task = records.task_of(record)
            kinds[task.key.problem, task.solver, task.time_limit][record["id"]] = record
    sample = []
    for _, proofs in sorted(kinds.items()):
        by_time = sorted(proofs.values(), key=lambda record: (record["cpu"], record["id"]))
        pool = by_time[: max(SAMPLE, sum(record["cpu"] <= QUICK_SECONDS for record in by_time))]
        sample += random.Random(0).sample(pool, min(SAMPLE, len(pool)))
    return sample


def repeats(record):
    method, instance = record["method"], instance_of(records.task_of(record).key)
    ample = record["parameters"] | {"time_limit": 20 * MOST_SECONDS}
    again = execute(instance, method, ample, code_version(method))
    same_nodes = again.get("details", {}).get("nodes") == record["details"]["nodes"]
    return same_nodes and again["slots"] == record["slots"]


def main():
    by_version = defaultdict(list)
    for record in lookup.read(lookup.earlier_work()):
        if record["method"] in FORMULATIONS:
            by_version[record["method"], record["code"]].append(record)
    rows = [("method", "earlier", "today", "proofs_repeated")]
    for (method, code), found in sorted(by_version.items()):
        sample = sample_of(found)
        if len(sample) < SAMPLE:
            outcome = "untested" if code == code_version(method) else "not accepted"
            print(f"{method}, code {code}: {outcome}, as it has too few short proofs")
        elif other := next((record for record in sample if not repeats(record)), None):
            print(
                f"{method}, code {code}: not accepted, as record {other['id']} came out otherwise"
            )
        else:
            limits = sorted({record["parameters"]["time_limit"] for record in sample})
            print(
                f"{method}, code {code}: accepted, as all {len(sample)} proofs came out the same "
                f"(their limits: {', '.join(f'{limit:g}' for limit in limits)} s)"
            )
            if code != code_version(method):  # today's records stand without a row
                rows.append((method, code, code_version(method), len(sample)))
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    write_atomically(records.ACCEPTED, text.getvalue())


if __name__ == "__main__":
    try:
        main()
    except InputError as error:  # the runs on CPLEX need it to be installed
        sys.exit(str(error))
