import csv
import io
import os
import subprocess
import sys
import time

import pytest

from loopcore import batch
from loopcore.batch import calls


@pytest.fixture
def table(tmp_path):
    """Saves text or bytes as a table, and returns its path."""

    def save(content, name="points.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def text_of(table):
    def output(content, **options):
        out = io.StringIO()
        batch.run(table(content), out, **options)
        return out.getvalue()

    return output


@pytest.fixture
def rows_of(text_of):
    return lambda content, **options: list(csv.DictReader(io.StringIO(text_of(content, **options))))


@pytest.fixture
def solved(monkeypatch):
    """The rows of each call of the solver in this process."""
    seen, solve = [], calls._solve

    def recording(call):
        seen.append(sorted(one.row for one in call))
        return solve(call)

    monkeypatch.setattr(calls, "_solve", recording)
    return seen


@pytest.fixture(scope="session")
def many_rows():
    """Rows of different masses. Among them are a scan that shares a transport, and rows that fail."""

    def text(count):
        lines = ["id,integral,s,x"]
        for i in range(count):
            what = "B(3,4)" if i % 50 == 7 else "B(0',x)" if i % 500 == 9 else "B(x,2)"
            lines.append(f'{i},"{what}",{i % 89 - 20}.5,{1 + i}/64')
        return "\n".join(lines) + "\n"

    return text


@pytest.fixture(scope="session")
def long_run(tmp_path_factory, many_rows):
    """A table that takes long enough to interrupt, and its output from one job."""
    folder = tmp_path_factory.mktemp("long")
    (folder / "points.csv").write_text(many_rows(2200))
    batch.run(folder / "points.csv", folder / "values.csv")
    return folder / "points.csv", (folder / "values.csv").read_bytes()


@pytest.fixture
def start():
    """Starts `loopcore batch`. What is still running at the end of the test is killed."""
    started = []

    def launch(*arguments, **options):
        command = [sys.executable, "-m", "loopcore", "batch", *map(str, arguments)]
        started.append(subprocess.Popen(command, **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options))
        return started[-1]

    yield launch
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def wait_for_output():
    """Returns once a running process has written this many bytes to a file."""

    def wait(process, path, size):
        while not path.exists() or os.path.getsize(path) < size:
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.005)

    return wait
