"""No finished row is lost, and a resumed run writes what an unbroken one does."""

import csv
import io
import json
import os
import shutil
from pathlib import Path

import pytest

from loopcore import InputError, batch
from loopcore.batch import pipeline

STORED = Path(__file__).with_name("stored")
# Rows 0, 2 and 4 share a call, so two of them finish ahead of their turn.
POINTS = """\
note,integral,s
"two
lines","B(1,2)",3
größe,"B(3,4)",5
=1,"B(1,2)",7
,"B(0',2)",1
,"B(1,2)",9
,"B(5,6)",30
"""


def interrupt(source, out, after, **options):
    def progress(done, total):
        if done >= after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        batch.run(source, out, progress=progress, **options)


@pytest.fixture
def broken(table, tmp_path):
    """The input, the output and the resume file of a run that stopped after its first call."""
    source, out = table(POINTS), tmp_path / "values.csv"
    interrupt(source, out, after=1)
    return source, out, tmp_path / "values.csv.resume"


def test_finished_rows_are_not_computed_again(broken, text_of, solved):
    source, out, _ = broken
    assert batch.run(source, out, resume=True) == batch.Summary(rows=6, failed=1)
    assert solved == [[1], [3], [5]]
    assert out.read_bytes() == text_of(POINTS).encode()


def test_the_output_may_end_at_any_byte(table, tmp_path):
    source, out, state = table(POINTS), tmp_path / "values.csv", tmp_path / "values.csv.resume"
    interrupt(source, out, after=6)
    whole, saved = out.read_bytes(), state.read_bytes()
    for length in range(len(whole) + 1):
        out.write_bytes(whole[:length] + b"\0" * (length % 3))  # a crash may leave zeros
        state.write_bytes(saved)
        assert batch.run(source, out, resume=True) == batch.Summary(rows=6, failed=1)
        assert out.read_bytes() == whole


def test_the_resume_file_may_end_at_any_byte_after_its_first_line(broken, text_of):
    source, out, state = broken
    begun, saved, whole = out.read_bytes(), state.read_bytes(), text_of(POINTS).encode()
    for length in range(saved.index(b"\n") + 1, len(saved)):
        out.write_bytes(begun)
        state.write_bytes(saved[:length])
        batch.run(source, out, resume=True)
        assert out.read_bytes() == whole


def test_many_interruptions_across_windows(table, tmp_path, text_of, monkeypatch):
    monkeypatch.setattr(pipeline, "WINDOW", 16)
    content = "integral,s\n" + "".join(f'"B({i % 3 + 1},{2 + i // 70})",{i}\n' for i in range(80))
    out = tmp_path / "values.csv"
    for after in range(5, 80, 13):
        interrupt(table(content), out, after, resume=True)
    batch.run(table(content), out, resume=True)
    assert out.read_text() == text_of(content)


def test_resuming_a_finished_run_computes_nothing(broken, solved):
    source, out, state = broken
    batch.run(source, out, resume=True)
    whole = out.read_bytes()
    solved.clear()
    assert batch.run(source, out, resume=True) == batch.Summary(rows=6, failed=1)
    assert (out.read_bytes(), solved) == (whole, [])
    assert json.loads(state.read_text())["finished"] is True


@pytest.mark.parametrize(
    ("file", "old", "new", "options", "message"),
    [
        (0, b",30", b",31", {}, "the input has changed"),
        (0, b"", b"", {"digits": 20}, "begun with digits = 15, not 20"),
        (0, b"", b"", {"qq": 2}, "begun with qq"),
        (0, b"", b"", {"masses": {"x": 2}}, "begun with masses"),
        (0, b"", b"", {"resume": False}, "holds an unfinished run: add --resume"),
        (1, b"lines", b"words", {}, "has been changed, after 0 good rows"),
        (1, b",ok\n", b",ok\nmine\n", {}, "has been changed, after 1 good rows"),
        (2, b'"version": 1', b'"version": 2', {}, "format version 2"),
        (2, b'{"format"', b"{format", {}, "missing or damaged"),
    ],
)
def test_a_refusal_changes_nothing(broken, file, old, new, options, message):
    broken[file].write_bytes(broken[file].read_bytes().replace(old, new))
    before = [path.read_bytes() for path in broken]
    with pytest.raises(InputError, match=message):
        batch.run(*broken[:2], **{"resume": True} | options)
    assert [path.read_bytes() for path in broken] == before


def test_a_finished_output_is_replaced_by_a_new_run(table, tmp_path, text_of):
    out = tmp_path / "values.csv"
    batch.run(table(POINTS), out)
    batch.run(table("integral,s\nA(1),0\n"), out)
    assert out.read_text() == text_of("integral,s\nA(1),0\n")


@pytest.mark.parametrize("link", [None, os.link, os.symlink])
@pytest.mark.parametrize("suffix", ["", ".resume"])
def test_the_input_is_never_overwritten(table, tmp_path, link, suffix):
    source = table(POINTS, "points.csv" if link else f"values.csv{suffix}")
    if link:
        link(source, tmp_path / f"values.csv{suffix}")
    with pytest.raises(InputError, match="is the input"):
        batch.run(source, tmp_path / "values.csv")
    assert source.read_bytes() == POINTS.encode()


def test_the_input_is_never_appended_to(table):
    source = table(POINTS)
    with source.open("a") as stream, pytest.raises(InputError, match="is the input"):
        batch.run(source, stream)


def test_a_stream_cannot_be_resumed(table):
    with pytest.raises(InputError, match="give --out"):
        batch.run(table(POINTS), io.StringIO(), resume=True)


def test_two_runs_cannot_write_one_file(table, tmp_path):
    source, out = table(POINTS), tmp_path / "values.csv"
    with pytest.raises(InputError, match="another run is writing"):
        batch.run(source, out, progress=lambda done, total: batch.run(source, out, resume=True))


def test_an_input_that_changes_in_mid_run_stops_it(table, tmp_path, monkeypatch):
    monkeypatch.setattr(pipeline, "WINDOW", 2)
    source = table(POINTS)
    with pytest.raises(InputError, match="changed while it was being read"):
        batch.run(source, tmp_path / "values.csv", progress=lambda done, total: table(POINTS + ",A(1),0\n"))


def test_a_run_stored_in_version_1_is_completed(tmp_path, solved):
    """The files in stored/version-1 never change: every later release must resume them."""
    folder = shutil.copytree(STORED / "version-1", tmp_path / "run")
    begun = (folder / "values.csv").read_bytes().rpartition(b"\n")[0]
    options = {"qq": "1/2", "digits": 12, "masses": {"T": "(173/100)^2"}}
    summary = batch.run(folder / "points.csv", folder / "values.csv", resume=True, **options)
    assert summary == batch.Summary(rows=8, failed=1)
    assert solved == [[3], [6], [7]]
    assert (folder / "values.csv").read_bytes().startswith(begun)
    found, expected = (
        list(csv.reader(io.StringIO((folder / name).read_text("utf-8")))) for name in ("values.csv", "finished.csv")
    )
    assert found[0] == expected[0]
    for row, stored in zip(found[1:], expected[1:], strict=True):
        assert row[:-4] + row[-1:] == stored[:-4] + stored[-1:]
        if row[-1] == "ok":  # another release may round the last digit differently
            distance = abs(complex(*map(float, row[-4:-2])) - complex(*map(float, stored[-4:-2])))
            assert distance <= float(row[-2]) + float(stored[-2])


@pytest.mark.parametrize("left", [b"", b"\0" * 200])
def test_an_empty_resume_file_costs_no_finished_row(table, tmp_path, solved, left):
    source, out, state = table(POINTS), tmp_path / "values.csv", tmp_path / "values.csv.resume"
    batch.run(source, out)
    whole, notes = out.read_bytes(), []
    state.write_bytes(left)
    solved.clear()
    with pytest.raises(InputError, match="add --resume"):
        batch.run(source, out)
    assert batch.run(source, out, resume=True, note=notes.append) == batch.Summary(rows=6, failed=1)
    assert (solved, out.read_bytes()) == ([], whole)
    assert "options are unknown" in notes[0] and json.loads(state.read_text())["finished"]


def test_the_resume_file_is_on_the_disk_before_it_is_renamed(table, tmp_path, monkeypatch):
    synced, fsync, replace = set(), os.fsync, os.replace
    monkeypatch.setattr(os, "fsync", lambda file: synced.add(os.fstat(file).st_ino) or fsync(file))
    renamed = []
    monkeypatch.setattr(
        os, "replace", lambda old, new: renamed.append(os.stat(old).st_ino in synced) or replace(old, new)
    )
    batch.run(table(POINTS), tmp_path / "values.csv")
    assert renamed == [True]


@pytest.mark.parametrize("name", ["values.xlsx", "values.XLS", "values.json", "values.csv.gz"])
def test_csv_is_not_written_under_the_name_of_another_format(table, tmp_path, name):
    with pytest.raises(InputError, match="the output is CSV"):
        batch.run(table(POINTS), tmp_path / name)
    assert not (tmp_path / name).exists()
