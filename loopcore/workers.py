"""Where the independent parts of one call run."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from os import cpu_count
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from loopcore.errors import InputError, whole
from loopcore.progress import report

if TYPE_CHECKING:
    from concurrent.futures import Executor

_Value = TypeVar("_Value")


class _Workers(NamedTuple):
    executor: Executor
    threads: int


_workers: ContextVar[_Workers | None] = ContextVar("workers", default=None)


@contextmanager
def working_with(jobs: int, executor: Executor | None = None) -> Iterator[None]:
    """`jobs` are threads, which share the equations that they find. The kernels run without the GIL."""
    jobs = whole(jobs, "jobs", 1)
    if executor is not None and (jobs > 1 or not hasattr(executor, "submit")):
        raise InputError("give jobs or an executor, such as a ProcessPoolExecutor or Dask's client.get_executor()")
    if executor is None and jobs == 1:
        yield
        return
    from concurrent.futures import ThreadPoolExecutor

    pool = executor or ThreadPoolExecutor(jobs)
    threads = jobs if executor is None else isinstance(pool, ThreadPoolExecutor) * (cpu_count() or 1)
    token = _workers.set(_Workers(pool, threads))
    try:
        yield
    finally:
        _workers.reset(token)
        if pool is not executor:
            pool.shutdown(wait=False, cancel_futures=True)


def thread_count() -> int:
    """The workers that share this process's memory. Those of a caller's pool of threads are taken to fill the cores."""
    return 1 if (workers := _workers.get()) is None else workers.threads


def run_all(
    function: Callable[..., _Value], tasks: Sequence[tuple[Any, ...]], span: tuple[float, float] = (0, 1)
) -> list[_Value]:
    """The function of each task's arguments. Progress is reported within this span."""
    workers = _workers.get()
    futures = [workers.executor.submit(function, *task) for task in tasks] if workers else []
    found: list[_Value] = []
    try:
        for place, task in enumerate(tasks):
            report(span[0] + (span[1] - span[0]) * place / len(tasks))
            found.append(futures[place].result() if futures else function(*task))
    finally:
        for future in futures[len(found) :]:
            future.cancel()
    return found
