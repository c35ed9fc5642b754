"""Moves rows from the table through the workers to the output, in order and in bounded memory."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager, suppress
from itertools import islice
from queue import SimpleQueue

from loopcore.batch.calls import Call, Defaults, Done, Job, Outcome, compute, failure, group, job_for
from loopcore.batch.output import Output
from loopcore.batch.table import Row, Table
from loopcore.errors import LoopError

WINDOW = 2048
"""Rows are grouped within fixed windows of this many."""
_WINDOWS_OPEN = 3
_TASKS_IN_FLIGHT = 512
_TASK_SECONDS = 0.1
_LONGEST_TASK_SECONDS = 0.5
_CALLS_PER_TASK = 128

_Task = Future[Done]


class Pipeline:
    def __init__(self, table: Table, defaults: Defaults, output: Output, progress: Callable[[int, int], object]):
        self._table, self._defaults, self._output, self._progress = table, defaults, output, progress
        self._unwritten: deque[list[str]] = deque()
        self._calls: deque[Call] = deque()
        self._rows: Iterator[tuple[int, Row]] = islice(enumerate(table), output.written // WINDOW * WINDOW, None)
        self._is_read = False
        self._calls_per_task = 1

    def run_here(self) -> None:
        while self._read(windows=1):
            while self._calls:
                self._accept(compute([self._calls.popleft()]).outcomes)

    def run_on(self, executor: Executor) -> None:
        running: dict[_Task, list[Call]] = {}
        finished: SimpleQueue[_Task] = SimpleQueue()
        try:
            while self._read(_WINDOWS_OPEN):
                while self._calls and len(running) < _TASKS_IN_FLIGHT:
                    calls = [self._calls.popleft() for _ in range(min(self._calls_per_task, len(self._calls)))]
                    with _blaming_workers():
                        task = executor.submit(compute, calls, _LONGEST_TASK_SECONDS)
                    running[task] = calls
                    task.add_done_callback(finished.put)
                if running:
                    task = finished.get()
                    with _blaming_workers():
                        done = task.result()
                    self._accept(done.outcomes)
                    self._calls.extendleft(reversed(running.pop(task)[done.calls :]))
                    self._pace(done)
        except BaseException:
            with suppress(OSError):  # the first fault is the one to report
                self._rescue(running)
            for task in running:
                task.cancel()
            raise

    def _pace(self, done: Done) -> None:
        """Packs cheap calls together, so that sending a task costs little beside running it."""
        fitting = int(_TASK_SECONDS * done.calls / max(done.seconds, 1e-6))
        self._calls_per_task = max(1, min(fitting, 2 * self._calls_per_task, _CALLS_PER_TASK))

    def _rescue(self, tasks: Iterable[_Task]) -> None:
        """Saves what other tasks had finished when the run was stopped."""
        outcomes: dict[int, Outcome] = {}
        for task in tasks:
            if task.done() and not task.cancelled() and task.exception() is None:
                outcomes |= task.result().outcomes
        if outcomes:
            self._output.save_ahead(outcomes)

    def _read(self, windows: int) -> bool:
        """Opens further windows while there is room. False once every row is written."""
        while not self._is_read and len(self._unwritten) <= (windows - 1) * WINDOW:
            self._open(list(islice(self._rows, WINDOW)))
        return bool(self._unwritten)

    def _open(self, window: list[tuple[int, Row]]) -> None:
        self._is_read = len(window) < WINDOW
        output = self._output
        jobs: list[Job] = []
        for index, row in window:
            if index >= output.written:
                self._unwritten.append(row.cells)
            try:
                jobs.append(job_for(index, row, self._defaults))
            except LoopError as error:
                if index >= output.written:
                    output.ahead[index] = failure(error)
        # A call that a resumed run needs in part is repeated whole, so that it gives the same digits.
        self._calls.extend(call for call in group(jobs) if any(self._is_missing(one.row) for one in call))
        self._accept({})

    def _is_missing(self, index: int) -> bool:
        return index >= self._output.written and index not in self._output.ahead

    def _accept(self, outcomes: dict[int, Outcome]) -> None:
        output = self._output
        new = {index: outcome for index, outcome in outcomes.items() if self._is_missing(index)}
        output.ahead.update(new)
        ready: list[tuple[list[str], Outcome]] = []
        while self._unwritten and (index := output.written + len(ready)) in output.ahead:
            ready.append((self._unwritten.popleft(), output.ahead.pop(index)))
        if ready:
            output.append(ready)
        if early := {index: outcome for index, outcome in new.items() if index >= output.written}:
            output.save_ahead(early)
        self._progress(output.written + len(output.ahead), self._table.length)


@contextmanager
def _blaming_workers() -> Iterator[None]:
    """Each executor has its own exceptions for a lost worker or scheduler. A row's failure never comes this way."""
    try:
        yield
    except Exception as error:
        raise LoopError(f"the workers failed: {failure(error).status.rstrip(':')}") from error
