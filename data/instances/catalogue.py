"""Check the benchmark set in this folder, or write it anew from the shipped records.

python data/instances/catalogue.py [check | write]
"""

import csv
import hashlib
import json
import math
import sys
from collections.abc import Iterable
from pathlib import Path

from tctp import expected_cost
from tctp.experiments import design, places
from tctp.experiments.profiles import PROFILES
from tctp.experiments.running.records import Record, is_solved, load
from tctp.experiments.tasks import Key, instance_of
from tctp.files import documents
from tctp.files.writing import store

FOLDER = Path(__file__).parent
TASKS = list(design.on_grid(PROFILES["paper"], "exact"))


def name_of(key: Key) -> str:
    """As in "testing-m4-T3-q0.31-s7"."""
    return f"{key.problem}-m{key.m}-T{key.T}{f'-q{key.q_low}' * bool(key.q_low)}-s{key.seed}"


def _line(key: Key) -> str:
    document = {"id": name_of(key), **documents.instance_document(instance_of(key))}
    return json.dumps(document, separators=(",", ":"))


def _checksum(content: str) -> str:
    return hashlib.sha256(content.encode()).hexdigest()


def write(records: Iterable[Record], folder: Path = FOLDER) -> None:
    """Write the set, from records that have a proof for each instance."""
    rows = ["id,optimum,slot_of_each_job,sha256"]
    exact = (record for record in records if record["method"] == "exact" and is_solved(record))
    proofs = {Key(**record["key"]): record for record in exact}
    for task in TASKS:
        if not (record := proofs.get(task.key)):
            sys.exit(f"no record proves {name_of(task.key)}: run `make reproduce ship` first")
        slot_of = {job: slot for slot, jobs in enumerate(record["slots"], 1) for job in jobs}
        slots = " ".join(str(slot_of[job]) for job in sorted(slot_of))
        rows.append(f"{name_of(task.key)},{record['cost']!r},{slots},{_checksum(_line(task.key))}")
    files = {"instances.jsonl": [_line(task.key) for task in TASKS], "optima.csv": rows}
    texts = {name: "\n".join(lines) + "\n" for name, lines in files.items()}
    sums = "".join(f"{_checksum(text)}  {name}\n" for name, text in texts.items())
    for name, text in {**texts, "SHA256SUMS": sums}.items():
        store(folder / name, text)


def check(records: Iterable[Record], folder: Path = FOLDER) -> int:
    """Compare the set with its checksums, the generator and these records; return its size."""

    def require(holds: bool, what: str) -> None:
        if not holds:
            sys.exit(f"data/instances: {what}: restore it from git, or report the change")

    texts = {}
    for line in (folder / "SHA256SUMS").read_text().splitlines():
        checksum, name = line.split()
        texts[name] = (folder / name).read_text() if (folder / name).exists() else ""
        require(_checksum(texts[name]) == checksum, f"{name} does not match its checksum")
    rows = {row["id"]: row for row in csv.DictReader(texts["optima.csv"].splitlines())}
    for task, line in zip(TASKS, texts["instances.jsonl"].splitlines(), strict=True):
        name = name_of(task.key)
        require(line == _line(task.key), f"{name} is not what the generator gives")
        slot_of = list(map(int, rows[name]["slot_of_each_job"].split()))
        slots = [[j for j, at in enumerate(slot_of) if at == t + 1] for t in range(task.key.T)]
        cost = expected_cost(instance_of(task.key), slots)
        require(math.isclose(cost, float(rows[name]["optimum"])), f"{name} has a wrong cost")
    shipped = {task.key for task in TASKS}
    for record in records:
        if (key := Key(**record["key"])) in shipped and "cost" in record:
            optimum = float(rows[name_of(key)]["optimum"])
            holds = record["lower_bound"] * (1 - 2e-6) <= optimum <= record["cost"] * (1 + 1e-9)
            require(holds, f"the optimum of {name_of(key)} conflicts with record {record['id']}")
    return len(rows)


if __name__ == "__main__":
    archives = sorted(places.archive("paper").parent.glob("*.jsonl.xz"))
    shipped = [record for archive in archives for record in load(archive)[0]]
    if sys.argv[1:] == ["write"]:
        write(shipped)
    print(f"{check(shipped):,} shipped instances match their checksums, optima and records.")
