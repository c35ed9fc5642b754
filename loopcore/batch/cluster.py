"""The executor behind `--scheduler`."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from typing import Any

from loopcore.errors import InputError, from_extra

_CONNECT_SECONDS = 15


class _DaskExecutor(Executor):
    """Dask's own executor never resolves a future if the scheduler is lost while its result is being fetched."""

    def __init__(self, client: Any) -> None:
        self._client = client

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Future[Any]:
        import asyncio  # slow to import

        task = self._client.submit(function, *arguments, pure=False, **options)

        async def fetch() -> Any:
            return await task

        return asyncio.run_coroutine_threadsafe(fetch(), self._client.loop.asyncio_loop)


@contextmanager
def dask_cluster(address: str, note: Callable[[str], object]) -> Iterator[Executor]:
    """The workers of a running Dask scheduler, given by its address or by its scheduler file."""
    distributed = from_extra("distributed", "dask", "--scheduler needs Dask")
    where = {"scheduler_file": address} if os.path.isfile(address) else {"address": address}
    try:
        client = distributed.Client(**where, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        if not client.nthreads():
            note("the scheduler has no workers yet: waiting for one")
        yield _DaskExecutor(client)
