"""A short part of `make stress`, and that its checks can fail."""

import subprocess
import sys
from argparse import Namespace
from collections import Counter
from pathlib import Path

import pytest
import solvers
import standard_model
import stress

import loopcore
from loopcore.solve.by_parts import driver as solver_by_parts
from loopcore.topology.graph import is_by_parts

ROOT = Path(__file__).parent.parent
SMALL = ("B", "S", "T", "U", "I")


@pytest.fixture
def skewed(monkeypatch):
    """The solver by parts takes a Q^2 that is twice too large."""
    solve = solver_by_parts.solve_sums

    def with_wrong_scale(sums, points, request):
        return solve(sums, points, request._replace(qq=request.qq * 2))

    monkeypatch.setattr(solver_by_parts, "solve_sums", with_wrong_scale)


def test_the_solvers_agree_on_random_points():
    points = [stress.point_of("solvers", number, seed=1, names=SMALL) for number in range(40)]
    verdicts = {str(point): stress.verdict_of("solvers", point) for point in points}
    assert {call: found for call, found in verdicts.items() if found[0] not in stress.SOUND} == {}
    compared = Counter(kind for point in points if verdicts[str(point)][0] == "agree" for kind in point.kinds)
    for kind in "call: evaluate", "call: laurent", "call: laurent of a Loop", "ds: 1", "sheet: 1", "sheet: 2":
        assert compared[kind] >= 3, kind


def test_each_of_the_largest_topologies_gets_its_share():
    points = [stress.point_of("large", number) for number in range(stress.PARTS["large"].points)]
    drawn = Counter(point.integral.name for point in points)
    assert drawn == dict.fromkeys(filter(is_by_parts, stress.bundled()), 10)


@pytest.mark.parametrize("solver", solvers.SOLVERS)
def test_a_call_that_reaches_the_wrong_solver_is_stopped(solver):
    with solvers.only(solver), solvers.without(solver), pytest.raises(solvers.WrongSolver):
        loopcore.evaluate("S(1,2,3)", s=5)


def test_a_wrong_number_is_found(request):
    point = stress.point_of("solvers", 0, names=["A"])
    assert stress.verdict_of("solvers", point)[0] == "agree"
    assert standard_model.verdict("S(t,W,0)", "h", 10) == "value"
    request.getfixturevalue("skewed")
    assert stress.verdict_of("solvers", point)[0] == "outside its error"
    assert standard_model.verdict("S(t,W,0)", "h", 10).startswith("outside its error")


def test_the_sample_of_slow_tests_has_a_row_of_each_generic_table():
    tables = sorted(ROOT.glob("plugins/*/tests/generic.csv"))
    command = [sys.executable, "-m", "pytest", "-q", "--collect-only", "-m", "slow", "--sample-slow"]
    folders = [table.parent for table in tables]
    listed = subprocess.run([*command, *folders], cwd=ROOT, capture_output=True, text=True, check=True).stdout
    rows = [line for line in listed.splitlines() if "AtGenericMasses::test_reference_values" in line]
    assert tables and [(ROOT / row.partition("::")[0]).parent for row in rows] == folders


@pytest.mark.parametrize(("part", "slow", "passes"), [("large", 1, True), ("large", 2, False), ("paths", 1, False)])
def test_only_a_tenth_of_the_largest_may_stay_unanswered(monkeypatch, part, slow, passes):
    point = stress.point_of(part, 0)
    monkeypatch.setattr(stress, "run", lambda _, name, n: (point, "too slow" if n < slow else "agree", "", 0.0))
    assert stress.holds(Namespace(first=0, points=10, jobs=1), part) == passes
