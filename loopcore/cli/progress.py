"""A progress bar on a terminal's stderr, for work that turns out to be long."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event, RLock, Thread

QUIET_SECONDS = 1.0
_REDRAW_SECONDS = 0.2


@contextmanager
def progress(total: int | None = None, unit: str = "") -> Iterator[Callable[[int], None]]:
    """Yields a function that counts finished units. Work with no `unit` shows only its time."""
    done = 0
    finished = Event()

    def advance(count: int) -> None:
        nonlocal done
        done += count

    # A thread draws, so that the clock runs through one long step, and short work never imports tqdm.
    drawer = Thread(target=_draw, args=(total, unit, lambda: done, finished), daemon=True)
    if sys.stderr.isatty():
        drawer.start()
    try:
        yield advance
    finally:
        finished.set()
        if drawer.ident is not None:
            drawer.join()


def _draw(total: int | None, unit: str, done: Callable[[], int], finished: Event) -> None:
    if finished.wait(QUIET_SECONDS):
        return
    from tqdm import tqdm

    tqdm.set_lock(RLock())  # its own is a semaphore shared between processes
    layout = None if unit else "working: {elapsed}"
    with tqdm(total=total, initial=done(), unit=unit, bar_format=layout, leave=False, dynamic_ncols=True) as bar:
        while not finished.wait(_REDRAW_SECONDS):
            bar.n = done()
            bar.refresh()
