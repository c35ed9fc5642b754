"""The command as a process: its exit status, a kill, and a full disk."""

import os
import resource
import signal
import subprocess

import pytest

from loopcore.cli import main

GOOD = 'integral,s,name\n"B(T,2)",5,Дубна\n'


def test_options_reach_the_run(table, text_of, capsys):
    source = table("integral\ts\tname\nB(T,2)\t1,250\tДубна\n".encode("cp1251"), "other.txt")
    reading = ["--encoding", "cp1251", "--delimiter", "tab", "--decimal", "comma"]
    assert main(["batch", str(source), "--set", "T=3", "--qq", "2", "--digits", "20", *reading]) == 0
    assert capsys.readouterr() == (text_of(GOOD.replace("5", "1.250"), masses={"T": 3}, qq=2, digits=20), "")


def test_a_failed_row_makes_the_exit_status_1(table, capsys):
    assert main(["batch", str(table(GOOD + "A(1),0\n"))]) == 1
    out, err = capsys.readouterr()
    assert out.endswith(",ok\n")
    assert "1 of 2 rows failed" in err


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["absent.csv"], 2, "cannot read absent.csv"),
        (["points.csv", "--jobs", "0"], 2, "--jobs must be at least 1"),
        (["points.csv", "--jobs", "2", "--scheduler", "x"], 2, "not allowed with"),
        (["points.csv", "--resume"], 2, "give --out"),
        (["points.csv", "--out", "points.csv"], 2, "is the input"),
        (["points.csv", "--out", "absent/values.csv"], 1, "absent/values.csv: No such file"),
    ],
)
def test_a_mistake_gets_one_line(table, monkeypatch, capsys, arguments, status, message):
    monkeypatch.chdir(table(GOOD).parent)
    assert main(["batch", *arguments]) == status
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert message in err


def test_a_pipe_in_and_out_in_any_locale(start, text_of):
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    process = start("-", "--set", "T=3", stdin=subprocess.PIPE, env=environment)
    assert process.communicate(GOOD.encode("utf-16")) == (text_of(GOOD, masses={"T": 3}).encode(), b"")


def as_in_a_terminal():
    os.setsid()
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def test_a_full_disk_a_kill_and_ctrl_c_lose_no_row(long_run, start, wait_for_output, tmp_path):
    source, whole = long_run
    out, room = tmp_path / "values.csv", 20_001

    process = start(source, "--out", out, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)))
    assert b"add --resume" in process.communicate()[1]
    assert (process.returncode, out.read_bytes()) == (1, whole[:room])

    process = start(source, "--out", out, "--resume", "--jobs", "2")
    wait_for_output(process, out, 2 * room)
    process.kill()
    process.communicate(timeout=60)  # the pipes close only when the workers have ended too
    assert process.returncode == -signal.SIGKILL
    assert whole.startswith(out.read_bytes())

    process = start(source, "--out", out, "--resume", "--jobs", "2", preexec_fn=as_in_a_terminal)
    wait_for_output(process, out, out.stat().st_size + 1000)
    os.killpg(process.pid, signal.SIGINT)
    lines = process.communicate(timeout=60)[1].decode().splitlines()
    assert process.returncode == 130
    assert ["--resume" in lines[0], *lines[1:]] == [True, "loopcore: interrupted"]

    process = start(source, "--out", out, "--resume")
    assert process.communicate()[1] == b"loopcore batch: 5 of 2,200 rows failed: see the column status\n"
    assert out.read_bytes() == whole
