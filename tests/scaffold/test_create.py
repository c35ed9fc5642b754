"""A new plugin, from the template to one that passes its tests."""

import os
import subprocess
import sys
import tomllib

import pytest

import loopcore
from loopcore.scaffold import create


@pytest.mark.parametrize(
    ("name", "package", "topology"),
    [
        ("V", "loop_v", "V"),
        ("loop_v", "loop_v", "V"),
        ("I6x", "loop_i6x", "I6x"),
        ("my-kite", "loop_my_kite", "MyKite"),
    ],
)
def test_names(tmp_path, name, package, topology):
    root = create(name, tmp_path / "new")
    assert root == tmp_path / "new" / package
    project = tomllib.loads((root / "pyproject.toml").read_text())["project"]
    assert project["entry-points"] == {"loopcore.topologies": {topology: package}}


@pytest.mark.parametrize("name", ["", "6x", "../up", "a/b", "a b", 'x"', "é", "x" * 99, "V\n", None, "I5a", "loop_s"])
def test_a_bad_or_taken_name_writes_nothing(tmp_path, name):
    with pytest.raises(loopcore.InputError, match=r"cannot name a topology|already provides"):
        create(name, tmp_path)
    assert not list(tmp_path.iterdir())


def test_nothing_is_overwritten(tmp_path):
    work = create("V", tmp_path) / "derive.py"
    work.write_text("a day's work")
    with pytest.raises(loopcore.InputError, match="cannot create .*loop_v"):
        create("V", tmp_path)
    assert work.read_text() == "a day's work"


def edit(path, *replacements):
    text = path.read_text()
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new, 1)
    path.write_text(text)


def installed(root, site):
    """A function that runs Python in the plugin's folder."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(root), str(site), os.environ.get("PYTHONPATH", "")])}
    environment["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"

    def python(*arguments):
        command = [sys.executable, *arguments]
        return subprocess.run(command, cwd=root, env=environment, capture_output=True, text=True, check=False)

    done = python("-m", "pip", "install", "--no-index", "--no-deps", "--no-build-isolation", "--target", site, ".")
    assert done.returncode == 0, done.stderr
    assert (site / root.name / "__init__.py").exists()
    return python


def test_from_its_lines_it_passes_at_once(tmp_path):
    python = installed(create("Mine", tmp_path, lines="l1, l2+p, l1-l2, l2"), tmp_path / "site")
    done = python("-m", "pytest", "-q", "-m", "")
    assert done.returncode == 0 and "14 passed" in done.stdout, done.stdout


def test_bad_lines_write_nothing(tmp_path):
    with pytest.raises(loopcore.InputError, match="same momentum"):
        create("Mine", tmp_path, lines="k, k, k-p")
    assert not list(tmp_path.iterdir())


def test_it_installs_says_what_is_missing_and_passes_when_filled_in(tmp_path):
    root = create("V", tmp_path)
    python = installed(root, tmp_path / "site")
    first = python("-m", "pytest", "-q")
    assert "2 failed, 6 skipped" in first.stdout, first.stdout
    for need in (
        "description",
        "propagators",
        "cuts",
        "master_integrals",
        "counterterms",
        "derive.py",
        "reference.csv",
    ):
        assert need in first.stdout
    assert "state the diagram of V" in python("derive.py").stderr

    edit(
        root / "loop_v" / "__init__.py",
        ("import Formula,", "import eps,"),
        ('description=""', 'description="bubble"'),
        ("propagators=()", 'propagators=("k", "k-p")'),
        ("symmetries=[]", "symmetries=[(y, x)]"),
        ("cuts=[]", "cuts=[(x, y)]"),
        ("master_integrals=[]", "master_integrals=[INTEGRAL(x, y)]"),
        ("counterterms=Formula()", "counterterms=1 / eps"),
    )
    edit(
        root / "derive.py",
        ("import fourier_system", "import fourier_system, line"),
        ("diagram = None", "diagram = line(MASSES[0]) * line(MASSES[1])"),
    )
    with (root / "tests" / "reference.csv").open("a") as table:
        table.write('"V(0,1)",1,1,2,0,30\n')
    for script in ("derive.py", "derive_rules.py"):
        assert (derived := python(script)).returncode == 0, derived.stderr
    assert "10 passed" in (last := python("-m", "pytest", "-q").stdout), last
