"""The executors behind `--jobs` and `--scheduler`."""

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

_CONNECT_SECONDS = 15


class _Pool(ProcessPoolExecutor):
    """Ctrl-C reaches the whole process group. Workers start deaf to it, and leave it to their parent."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Future[Any]:
        with ExitStack() as stack:
            if sys.platform != "win32":
                before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
                stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
            return super().submit(function, *arguments, **options)


@contextmanager
def local_processes(jobs: int) -> Iterator[Executor]:
    """A pool whose workers end with this block, or with this process if it is killed."""
    context = multiprocessing.get_context("spawn")
    lifeline, held_end = context.Pipe(duplex=False)
    size = min(jobs, max(2, os.cpu_count() or jobs))
    pool = _Pool(size, context, initializer=_follow_parent, initargs=(lifeline,))
    with lifeline, held_end:
        try:
            yield pool
        except BaseException:
            held_end.close()  # do not wait for long calls
            raise
        finally:
            pool.shutdown()


def _follow_parent(lifeline: Connection) -> None:
    def watch() -> None:
        lifeline.poll(None)  # nothing is ever sent: this returns when the other end closes
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def dask_cluster(address: str, note: Callable[[str], object]) -> Iterator[Executor]:
    """The workers of a running Dask scheduler, given by its address or by its scheduler file."""
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'loopcore[dask]'") from None
    where = {"scheduler_file": address} if os.path.isfile(address) else {"address": address}
    connect: Any = distributed.Client
    try:
        client = connect(**where, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        if not client.nthreads():
            note("the scheduler has no workers yet: waiting for one")
        yield client.get_executor(pure=False)
