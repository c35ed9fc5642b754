"""Where finished rows go, and how an interrupted run finds them again.

Beside the output lies its resume file, in JSON lines. The first line holds the format's version,
the input's SHA-256 and the options. Each later line holds rows that finished ahead of their turn.
Both files are only appended to, so a kill or a full disk can harm only their last lines.
"""

from __future__ import annotations

import csv
import json
import os
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, suppress
from itertools import chain
from pathlib import Path
from typing import IO, Any

from loopcore.batch.calls import OK, Outcome
from loopcore.batch.cells import csv_line
from loopcore.batch.table import Table
from loopcore.errors import InputError

FORMAT = "loopcore-batch-resume"
VERSION = 1
SUFFIX = ".resume"
_SYNC_SECONDS = 5


class Output:
    """A stream of rows, which cannot be resumed."""

    def __init__(self, write: Callable[[str], object]) -> None:
        self._write = write
        self.written = 0
        self.failed = 0
        self.ahead: dict[int, Outcome] = {}
        """Finished rows that wait for an earlier one."""
        self.note = ""

    def begin(self, table: Table) -> None:
        self._write(csv_line(table.header) + "\n")

    def append(self, rows: list[tuple[list[str], Outcome]]) -> None:
        self._write("".join(csv_line([*cells, *outcome]) + "\n" for cells, outcome in rows))
        self.written += len(rows)
        self.failed += sum(outcome.status != OK for _, outcome in rows)

    def save_ahead(self, outcomes: Mapping[int, Outcome]) -> None:
        """A stream has nowhere to save them."""

    def finish(self) -> None:
        """A stream has nothing to record."""


class ResumableOutput(Output):
    """A file of rows, with its resume file."""

    def __init__(self, path: Path, identity: dict[str, Any], resume: bool, stack: ExitStack) -> None:
        super().__init__(lambda text: _write_all(self._rows, text))
        self._path, self._state_path = path, resume_path(path)
        self._first_line = {"format": FORMAT, "version": VERSION, **identity}
        self._rows = stack.enter_context(path.open("ab", buffering=0))
        _lock(self._rows, path)
        self._resuming = self._may_resume(resume)
        self._state = stack.enter_context(self._state_path.open("ab", buffering=0))
        self._synced = time.monotonic()

    def _may_resume(self, resume: bool) -> bool:
        if not self._path.stat().st_size:  # the header is written before anything is computed
            return False
        if not resume:
            if is_unfinished(self._path):
                raise InputError(
                    f"{self._path} holds an unfinished run: add --resume to complete it, or delete it to start again"
                )
            return False
        if _is_blank(self._state_path):
            self.note = f"{self._state_path} is empty: the saved rows are kept, if they match the input, but their options are unknown"
            return True
        stored = _stored_first_line(self._path)
        if not stored:
            raise InputError(
                f"cannot resume: {self._state_path} is missing or damaged, so nothing says which input "
                f"{self._path} came from. Delete it to start again"
            )
        if stored.get("version") != VERSION:
            raise InputError(
                f"cannot resume: {self._state_path} has format version {stored.get('version')}, "
                f"and this loopcore reads version {VERSION}. Upgrade it"
            )
        if stored.get("sha256") != self._first_line["sha256"]:
            raise InputError(
                f"cannot resume: the input has changed since {self._path} was begun. Restore it, or use another --out"
            )
        options, before = self._first_line["options"], stored.get("options", {})
        for name in {**options, **before}:
            if (earlier := before.get(name)) != (value := options.get(name)):
                raise InputError(f"cannot resume: {self._path} was begun with {name} = {earlier!r}, not {value!r}")
        return True

    def begin(self, table: Table) -> None:
        length = self._count_written(table) if self._resuming else 0
        self._rows.truncate(length)
        if length and not self.note:
            self._state.truncate(self._read_ahead())
            return
        self._state.truncate(0)
        _write_all(self._state, json.dumps(self._first_line) + "\n")
        os.fsync(self._state.fileno())
        _sync_folder(self._path)
        if not length:
            super().begin(table)

    def _count_written(self, table: Table) -> int:
        """Checks each whole row of the output against the input, and returns their length in bytes."""
        length = 0
        with open(self._path, "rb") as file:
            for number, expected in enumerate(_beginnings(table)):
                start = file.read(len(expected))
                rest = file.readline() if number else b""
                if start != expected or not (start + rest).endswith(b"\n"):
                    # A crash of the machine can leave zeros in place of the last blocks.
                    if start != expected and not expected.startswith(start.rstrip(b"\0")):
                        raise self._edited()
                    return length
                if number:
                    outcome = next(csv.reader([rest.decode(errors="replace").replace("\r", "")]), [])
                    if len(outcome) != len(Outcome._fields):
                        raise self._edited()
                    self.written += 1
                    self.failed += outcome[-1] != OK
                length = file.tell()
            if file.read(1):
                raise self._edited()
        return length

    def _edited(self) -> InputError:
        return InputError(
            f"cannot resume: {self._path} has been changed, after {self.written} good rows. Cut it there or delete it"
        )

    def _read_ahead(self) -> int:
        """Takes up the rows that finished ahead of their turn, and returns the length of the sound lines."""
        with open(self._state_path, "rb") as file:
            length = len(file.readline())
            for line in file:
                try:
                    saved = {int(row): Outcome(*outcome) for row, outcome in json.loads(line).items()}
                except (ValueError, TypeError, AttributeError):
                    break
                if not line.endswith(b"\n") or not all(isinstance(cell, str) for cell in chain(*saved.values())):
                    break
                self.ahead.update((row, outcome) for row, outcome in saved.items() if row >= self.written)
                length += len(line)
        return length

    def append(self, rows: list[tuple[list[str], Outcome]]) -> None:
        super().append(rows)
        self._sync_if_due()

    def save_ahead(self, outcomes: Mapping[int, Outcome]) -> None:
        _write_all(self._state, json.dumps(outcomes, separators=(",", ":")) + "\n")
        self._sync_if_due()

    def _sync_if_due(self) -> None:
        if time.monotonic() - self._synced > _SYNC_SECONDS:
            os.fsync(self._rows.fileno())
            os.fsync(self._state.fileno())
            self._synced = time.monotonic()

    def finish(self) -> None:
        """Leaves one line, so that resuming a finished run still checks its input."""
        os.fsync(self._rows.fileno())
        self._state.close()
        draft = self._state_path.with_name(f"{self._state_path.name}.{os.getpid()}")
        try:
            with draft.open("wb", buffering=0) as file:
                _write_all(file, json.dumps(self._first_line | {"finished": True}) + "\n")
                os.fsync(file.fileno())
            draft.replace(self._state_path)
            _sync_folder(self._path)
        finally:
            draft.unlink(missing_ok=True)


def resume_path(path: Path) -> Path:
    return path.with_name(path.name + SUFFIX)


def is_unfinished(path: str | Path) -> bool:
    """Whether a run began this output and has not completed it."""
    stored = _stored_first_line(Path(path))
    return not stored.get("finished") if stored else _is_blank(resume_path(Path(path)))


def _is_blank(path: Path) -> bool:
    """As a power cut can leave a file."""
    return path.is_file() and not path.read_bytes().strip(b"\0")


def _sync_folder(path: Path) -> None:
    """A new name is on the disk only when its folder is. Windows and some file systems cannot do this."""
    with suppress(OSError):
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _stored_first_line(path: Path) -> dict[str, Any]:
    try:
        with open(resume_path(path), "rb") as file:
            stored = json.loads(file.readline())
    except (OSError, ValueError):
        return {}
    is_ours = isinstance(stored, dict) and stored.get("format") == FORMAT
    return stored if is_ours else {}


def _beginnings(table: Table) -> Iterator[bytes]:
    yield (csv_line(table.header) + "\n").encode()
    for row in table:
        yield (csv_line(row.cells) + ",").encode()


def _write_all(file: IO[bytes], text: str) -> None:
    data = memoryview(text.encode())
    try:
        while data:
            data = data[file.write(data) :]
    except OSError as error:
        error.filename = file.name
        raise


def _lock(file: IO[bytes], path: Path) -> None:
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another run is writing {path}") from None
        except OSError:  # some cluster file systems have no locks
            return
