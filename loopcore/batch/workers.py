"""The executor behind `--jobs`."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from multiprocessing.connection import Connection
from typing import Any

from loopcore.errors import InputError


class _Pool(ProcessPoolExecutor):
    """A pool that stops quietly when its workers are ended."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Future[Any]:
        with ExitStack() as stack:
            if sys.platform != "win32":  # Ctrl-C reaches the whole process group: workers start deaf to it
                before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
                stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
            task = super().submit(function, *arguments, **options)
        # Python 3.11 prints a traceback if a pool breaks while it holds a cancelled task. This one cannot be cancelled.
        result: Future[Any] = Future()
        result.set_running_or_notify_cancel()

        def hand_on(done: Future[Any]) -> None:
            if error := done.exception():
                result.set_exception(error)
            else:
                result.set_result(done.result())

        task.add_done_callback(hand_on)
        return result


@contextmanager
def local_processes(jobs: int) -> Iterator[Executor | None]:
    """A pool whose workers end with this block, or with this process if it is killed. One job needs none."""
    if jobs < 1:
        raise InputError(f"--jobs must be at least 1, not {jobs}")
    if jobs == 1:
        yield None
        return
    may_fork = sys.platform == "linux" and threading.active_count() == 1  # a fork has nothing to import
    context = multiprocessing.get_context("fork" if may_fork else "spawn")
    lifeline, held_end = context.Pipe(duplex=False)
    size = min(jobs, max(2, os.cpu_count() or jobs))
    pool = _Pool(size, context, initializer=_follow_parent, initargs=(lifeline, held_end))
    with lifeline, held_end:
        try:
            pool.submit(int)  # forks now, before there is a thread or a locked file to inherit
            yield pool
        except BaseException:
            held_end.close()  # do not wait for long calls
            raise
        finally:
            pool.shutdown()


def _follow_parent(lifeline: Connection, held_end: Connection) -> None:
    def watch() -> None:
        lifeline.poll(None)  # nothing is ever sent: this returns when the other end closes
        os._exit(1)

    held_end.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
