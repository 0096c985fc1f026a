"""Answering tasks from records, and solving the rest by the paper's rule for what is attempted."""

import math
import sys
from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from contextlib import closing
from functools import cached_property, partial
from pathlib import Path

from tqdm import tqdm

from tctp.experiments.own import Own
from tctp.experiments.running import records
from tctp.experiments.running.digest import code_version
from tctp.experiments.running.execute import built_in, code_for, execute
from tctp.experiments.running.records import Record
from tctp.experiments.running.workers import Call, DaskWorkers, Failure, LocalWorkers, as_they_end
from tctp.experiments.tasks import Task, instance_of, question
from tctp.paper.section7_mip import on_cplex
from tctp.showing.progress import progress_stream

# A solve has hung once the wall clock shows this many times its CPU limit, and this much more.
HANG_FACTOR = 10
HANG_SECONDS = 120


def due(tasks: Sequence[Task], done: Mapping[Task, Record]) -> list[Task]:
    """A gated task is attempted once each smaller cell has a solved instance (Section 9.1)."""
    if not any(task.gated for task in tasks):
        return list(tasks)
    cell_of = {task: ((task.key.problem, task.method), task.key.m, task.key.T) for task in tasks}
    cells = set(cell_of.values())
    unsolved = cells - {cell_of[task] for task in done if records.is_solved(done[task])}
    closed = {
        (series, m, T)
        for series, m, T in cells
        for other, other_m, other_T in unsolved - {(series, m, T)}
        if other == series and other_m <= m and other_T <= T
    }
    return [task for task in tasks if not (task.gated and cell_of[task] in closed)]


class Runner:
    """The records in `sources`, and workers for what they lack. New ones go to the first source."""

    def __init__(self, sources: list[Path], own: Own | None, workers: int | str | None) -> None:
        """`workers` is a number of processes, a scheduler's address, or None to solve nothing."""
        self._own = own
        self._workers = workers
        self._folder = sources[0]
        self._answers: dict[str, Record] = {}  # by id; a failure too, until the next study
        self._stored: dict[str, list[Record]] = defaultdict(list)
        for source in sources:
            found, damaged = records.load(source)
            for record in found:
                self._stored[record["id"]].append(record)
            for place in damaged:
                print(f"{place} is damaged, and was left out", file=sys.stderr)

    def answers(
        self, tasks: Sequence[Task], label: str = "", budget: float = math.inf
    ) -> dict[Task, Record]:
        """Look up each task, and solve the others that are due within this many CPU seconds."""
        done = {task: record for task in tasks if (record := self._looked_up(task))}
        missing = [task for task in due(tasks, done) if task not in done]
        if missing and self._workers and budget > 0:
            if any(task.solver == "cplex" for task in missing):
                on_cplex.library()
            with records.locked(self._folder):
                self._solve(tasks, done, label, budget)
        return done

    def _looked_up(self, task: Task) -> Record | None:
        """The newest valid record. Where nothing may be solved, any code of ours will do."""
        asked = question(task, self._own)
        if asked["id"] not in self._answers and (stored := self._stored.get(asked["id"])):
            code = code_for(asked, instance_of(task.key, self._own), self._own)
            current = [record for record in stored if records.has_code(record, code)]
            usable = [record for record in current if not records.may_succeed_now(record)]
            if not self._workers and "extend" not in asked["parameters"]:
                usable = usable or stored
            if usable:
                self._answers[asked["id"]] = max(usable, key=lambda record: record["finished"])
        return self._answers.get(asked["id"])

    def _solve(
        self, tasks: Sequence[Task], done: dict[Task, Record], label: str, budget: float
    ) -> None:
        """Tasks start in the order given, and none starts once the budget is spent."""
        started = set(done)
        queue = deque(task for task in due(tasks, done) if task not in started)
        is_gated = any(task.gated for task in tasks)

        def call_for(task: Task) -> Call:
            started.add(task)
            asked = question(task, self._own)
            method = built_in(asked)
            instance = instance_of(task.key, self._own)
            function = partial(execute, asked, instance, self._own, code_version(method))
            return Call(function, method, HANG_FACTOR * task.time_limit + HANG_SECONDS)

        bar = tqdm(desc=label, total=len(queue), ncols=100, mininterval=1, file=progress_stream())
        workers = DaskWorkers(self._workers) if isinstance(self._workers, str) else self._local
        with bar, closing(as_they_end(queue, call_for, workers)) as ended:
            for task, answer in ended:
                done[task] = self._kept(question(task, self._own), answer)
                budget -= done[task].get("cpu", 0.0)
                if budget <= 0:
                    queue.clear()
                elif is_gated:
                    queue.clear()
                    queue.extend(task for task in due(tasks, done) if task not in started)
                bar.total = bar.n + 1 + len(started) - len(done) + len(queue)
                bar.update()

    def _kept(self, asked: Record, answer: Record | Failure) -> Record:
        if isinstance(answer, Failure):
            answer = {"status": "failed", "error": answer, "code": code_version(built_in(asked))}
        record = {"format": records.FORMAT, **asked, **answer}
        record |= {"commit": records.commit(), "finished": records.now()}
        if "heuristic" not in asked["parameters"] or record["status"] == "failed":
            records.save(record, self._folder)
        self._answers[record["id"]] = record
        return record

    @cached_property
    def _local(self) -> LocalWorkers:
        return LocalWorkers(int(self._workers or 1))
