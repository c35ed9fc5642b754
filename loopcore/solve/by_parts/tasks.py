"""Deals the jobs of a problem, at each batch of eps, out to the workers."""

from __future__ import annotations

from collections.abc import Sequence

from loopcore.solve.by_parts.integrals import Job
from loopcore.solve.by_parts.lanes import Batch
from loopcore.solve.by_parts.values import Solution, solved
from loopcore.workers import run_all, thread_count


def solve_all(jobs: Sequence[Job], batches: Sequence[Batch]) -> list[list[Solution]]:
    """By batch, then by job. A job's first batch finds its equations and losses, which its others need.

    Only enough jobs to keep the threads busy are split into batches. The caches could not hold the equations of all.
    """
    by_cost = sorted(dict.fromkeys(jobs), key=lambda job: -job.integrals.cost)
    split, whole = by_cost[: 2 * thread_count()], by_cost[2 * thread_count() :]
    first = [(job, batches[:1]) for job in split]
    later: list[tuple[Job, Sequence[Batch]]] = [(job, [batch]) for job in split for batch in batches[1:]]
    later += [(job, batches) for job in whole]
    found: dict[tuple[Job, Batch], Solution] = {}
    middle = len(first) / max(len(first) + len(later), 1)
    for tasks, span in ((first, (0.0, middle)), (later, (middle, 1.0))):
        for (job, share), solutions in zip(tasks, run_all(_in_each, tasks, span), strict=True):
            found.update(((job, batch), solution) for batch, solution in zip(share, solutions, strict=True))
    return [[found[job, batch] for job in jobs] for batch in batches]


def _in_each(job: Job, batches: Sequence[Batch]) -> list[Solution]:
    return [solved(job, batch) for batch in batches]
