"""Textbook annealing with swaps and shifts, as a baseline for plans."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit

import tctp
from tctp.core.links import Links, link
from tctp.core.problem import Floats, Ints, Problem, as_start, prepare, slots_from

jit: Callable[[Callable[..., Any]], Callable[..., Any]] = njit(error_model="numpy")
FIRST_HEAT, LAST_HEAT = 0.1, 1e-5  # in mean costs of a job


def solve(instance: tctp.Instance, time_limit: float) -> float:
    """The cost that it reaches from local search's plan, whose time is not counted."""
    problem, start = prepare(instance), tctp.solve(instance, "local-search", 1)
    links, slot_of = link(problem, instance.precedences), as_start(problem, start.slots)
    best, draw = slot_of.copy(), np.random.default_rng(0)
    _walk(problem, links, slot_of, best, 1e-300, draw)  # compiles it
    began = time.process_time()
    while (share := (time.process_time() - began) / time_limit) < 1:
        heat = FIRST_HEAT * (LAST_HEAT / FIRST_HEAT) ** share * start.cost / instance.size
        _walk(problem, links, slot_of, best, heat, draw)
    return tctp.expected_cost(instance, slots_from(best))


@jit
def _enter(problem: Problem, totals: Floats, job: int, slot: int, sign: int) -> None:
    totals[slot, 0] += sign * problem.costs[job]
    totals[slot, 1] += sign * problem.weights[job]
    totals[slot, 2] += sign


@jit
def _totals(problem: Problem, slot_of: Ints) -> Floats:
    totals = np.zeros((problem.deadline, 3))
    for job, slot in enumerate(slot_of):
        _enter(problem, totals, job, slot, 1)
    return totals


@jit
def _price(problem: Problem, totals: Floats) -> float:
    total, reach = 0.0, 1.0
    for slot in range(problem.deadline):
        total += reach * (totals[slot, 0] + problem.slot_costs[slot] * (totals[slot, 2] > 0))
        weight = totals[slot, 1]
        reach = reach * math.exp(-weight) if problem.independent else reach - weight
    return total


@jit
def _walk(
    problem: Problem,
    links: Links,
    slot_of: Ints,
    best: Ints,
    heat: float,
    draw: np.random.Generator,
) -> None:
    totals = _totals(problem, slot_of)
    cost, least = _price(problem, totals), _price(problem, _totals(problem, best))

    def move(job: int, slot: int) -> None:
        _enter(problem, totals, job, slot_of[job], -1)
        _enter(problem, totals, job, slot, 1)
        slot_of[job] = slot

    for _ in range(20_000):
        job, other = int(draw.random() * len(best)), int(draw.random() * len(best))
        origin, target = slot_of[job], slot_of[other]
        if draw.random() < 0.3:
            other, target = job, int(draw.random() * problem.deadline)
        move(other, origin)
        move(job, target)
        fits = totals[target, 2] <= problem.machines
        for moved in job, other:
            for at in range(links.before_start[moved], links.before_start[moved + 1]):
                fits &= slot_of[links.before[at]] < slot_of[moved]
            for at in range(links.after_start[moved], links.after_start[moved + 1]):
                fits &= slot_of[links.after[at]] > slot_of[moved]
        trial = _price(problem, totals) if fits else np.inf
        if trial < cost + heat * draw.exponential():
            cost = trial
            if cost < least:
                least, best[:] = cost, slot_of
        else:
            move(other, target)
            move(job, origin)
