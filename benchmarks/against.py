"""This checkout beside an earlier commit, taking turns on each instance so that noise hits both."""

import io
import json
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from subprocess import PIPE
from typing import Any

from benchmarks.timing import Rows, per_cent, seconds
from benchmarks.workloads import WORKLOADS
from tctp.files.documents import instance_document

ROOT = Path(__file__).resolve().parent.parent
WORKER = """
import json, sys, time, tctp, tctp.warm
for method in "exact", "local-search", "dp":
    tctp.warm.warm_up(method)
    tctp.solve(tctp.generate("search", 60, 2), method)
for line in sys.stdin:
    path, method, limit = json.loads(line)
    instance, times = tctp.read(path), []
    # The best of three, against loading and noise, unless the limit is what ends the solve.
    while len(times) < 3 and min(times, default=0) < 0.8 * limit:
        start = time.process_time()
        result = tctp.solve(instance, method, limit, cpu_time=True)
        times.append(time.process_time() - start)
    print(json.dumps([min(times), result.gap]), flush=True)
"""


def _ask(worker: "subprocess.Popen[str]", *question: Any) -> Any:
    assert worker.stdin
    assert worker.stdout
    print(json.dumps(question), file=worker.stdin, flush=True)
    return json.loads(worker.stdout.readline())


def against(commit: str, parts: list[str]) -> Rows:
    """Rows of the work, our CPU time, the commit's, their ratio, and the worst gaps."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, stdout=PIPE).stdout
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
        path, command = Path(folder, "instance.json"), [sys.executable, "-c", WORKER]
        workers = [
            subprocess.Popen(command, cwd=code, stdin=PIPE, stdout=PIPE, text=True)
            for code in (ROOT, folder)
        ]
        with workers[0], workers[1]:
            for row in (row for name in parts or WORKLOADS for row in WORKLOADS.get(name, ())):
                answers = []
                for instance in row.draw():
                    path.write_text(json.dumps(instance_document(instance)))
                    question = str(path), row.method, row.time_limit
                    answers.append([_ask(each, *question) for each in workers])
                ours, theirs = (sum(pair[side][0] for pair in answers) for side in (0, 1))
                gaps = [per_cent(max(pair[side][1] for pair in answers)) for side in (0, 1)]
                shown = " against ".join(gaps) if row.method == "exact" else ""
                yield row.work, seconds(ours), seconds(theirs), f"{ours / theirs:.2f}", shown
