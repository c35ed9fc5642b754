"""What one call, one point or one worker shares with another. No value may depend on it."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy
import pytest
import solvers

import loopcore
from loopcore import caches
from loopcore.solve.by_parts import _kernel
from loopcore.solve.by_parts import tasks as by_parts_tasks
from loopcore.solve.by_parts.series import Problem
from loopcore.solve.by_parts.values import Values

KITE = "Loop({k,x},{q,y},{k-p,z},{q-p,x},{k-q,y},k.q)"
AMPLITUDE = KITE + " + 3*Loop({k,z,2},{q,0},{k+q-p,x},{k-p,y},q.p)"
MASSES = {"x": "1.1", "y": "2.3", "z": "4.7"}


def calls_of(monkeypatch, owner, name):
    calls, function = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: calls.append(given) or function(*given))
    return calls


def exactly(series):
    return {power: (term.value, term.error) for power, term in series.items()}


def test_values_depend_neither_on_the_workers_nor_on_earlier_calls():
    def fresh(**options):
        caches.clear()
        return exactly(loopcore.laurent(AMPLITUDE, s=30, masses=MASSES, **options))

    alone = fresh()
    assert fresh(jobs=3) == alone
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        assert fresh(executor=pool) == alone
    caches.clear()
    loopcore.laurent(AMPLITUDE, s=31, masses=MASSES)
    assert exactly(loopcore.laurent(AMPLITUDE, s=30, masses=MASSES)) == alone


@pytest.mark.parametrize("options", [{"jobs": 0}, {"jobs": 1.5}, {"jobs": True}, {"executor": 2}])
def test_workers_that_are_none(options):
    with pytest.raises(loopcore.InputError, match="jobs"):
        loopcore.evaluate("B(1,2)", s=1, **options)


def test_an_integral_with_one_scale_is_solved_once(monkeypatch):
    text = "Loop({k,0},{q,0},{k-p,t},{q-p,t},{k-q,0},k.q)"
    first = loopcore.laurent(text, s="t", masses={"t": 1})
    steps = calls_of(monkeypatch, _kernel, "expand")
    later = loopcore.laurent(text, s="t", qq=7, masses={"t": 7})
    other_scale = loopcore.laurent(text, s="t", masses={"t": 7})
    assert not steps and first[0].value
    assert all(abs(later[n] - first[n]) < 1e-14 for n in first)
    assert abs(other_scale[-1] - first[-1] + 2 * numpy.log(7) * first[-2]) < 1e-14


def test_the_equations_of_many_families_are_not_all_needed_at_once(monkeypatch):
    kites = [f"Loop({{k,{n}}},{{q,2.3}},{{k-p,3.1}},{{q-p,{n}.7}},{{k-q,5.9}},k.q)" for n in range(1, 7)]
    tasks = calls_of(monkeypatch, by_parts_tasks, "_in_each")
    loopcore.laurent(" + ".join(kites), s=30, digits=5)
    jobs = [job for job, share in tasks if share[0].bits == tasks[0][1][0].bits]  # of the first attempt
    waiting = [{*jobs[:n]} & {*jobs[n:]} for n in range(len(jobs))]
    assert len({*jobs}) == len(kites) and max(map(len, waiting)) <= 2


def test_masses_that_keep_a_relation_keep_their_equations(monkeypatch):
    loopcore.laurent(KITE, s="9.1", masses={"x": 1, "y": 2, "z": "7.3"})
    systems = calls_of(monkeypatch, _kernel, "System")
    loopcore.laurent(KITE, s="9.1", masses={"x": "1.1", "y": "2.2", "z": "7.3"})
    assert not systems


@pytest.mark.parametrize(("sheet", "width"), [(1, 0), (2, -0.4), (2, -9)])
def test_the_points_of_a_scan_share_one_path(monkeypatch, sheet, width):
    text = "Loop({k,x,2},{q,y,2},{k-p,z},{q-p,x},{k-q,y},k.q) + Loop({k,x,2},{k-p,y,2},k.p)"
    points = numpy.linspace(2.05, 40.05, 20) + 1j * width
    problems = calls_of(monkeypatch, Problem, "solve")
    values = loopcore.scan(text, points, masses=MASSES, sheet=sheet)
    assert len(problems) <= 2
    for s, value in zip(points[::3], values[::3], strict=True):
        assert abs(complex(loopcore.evaluate(text, s=s, masses=MASSES, sheet=sheet)) / value - 1) < 1e-13


def test_points_close_together_on_the_second_sheet_cross_the_axis_once(monkeypatch):
    text = "Loop({k,x,2},{q,y,2},{k-p,z},{q-p,x},{k-q,y},k.q)"
    points = 17 - 2j + numpy.exp(1j * numpy.arange(9)) / 16
    loopcore.evaluate(text, s=18, masses=MASSES), loopcore.scan(text, points + 1, masses=MASSES, sheet=2)
    steps = calls_of(monkeypatch, _kernel, "expand")
    values = loopcore.scan(text, points, masses=MASSES, sheet=2)
    together = len(steps)
    for s, value in zip(points, values, strict=True):
        assert abs(complex(loopcore.evaluate(text, s=s, masses=MASSES, sheet=2)) / value - 1) < 1e-13
    assert together < 3 * (len(steps) - together) / len(points)


def test_no_integral_is_expanded_deeper_for_the_sake_of_a_smaller_one(monkeypatch):
    problems = calls_of(monkeypatch, Problem, "solve")
    loopcore.laurent(KITE + " + Loop({k,x},{k-p,y},k.p)/eps^5", s=30, masses=MASSES)
    assert {problem.shape.lines: fit.orders for problem, fit, *_ in problems} == {5: 3, 2: 7}


def test_a_mass_that_vanishes_beside_the_end_of_a_vacuum_flow_costs_no_retry(monkeypatch):
    problems = calls_of(monkeypatch, Problem, "solve")
    text, point = "U(289/49,1.44',-8181/19600-13/140*I,1.2675-1.69j')", {"s": "20.1407-25.7982j", "digits": 24}
    with solvers.only("by parts"):
        found = loopcore.evaluate(text, **point)
    assert len(problems) == 1 and abs(found - loopcore.evaluate(text, **point)) < 1e-24


def test_points_far_apart_on_the_second_sheet_may_cross_the_axis_at_one_place():
    text, points = "Loop({k,1,2},{k-p,1,2},k.p)", [5 - 3j, 5 - 30j, 5 - 90j]
    for s, value in zip(points, loopcore.scan(text, points, sheet=2), strict=True):
        assert abs(complex(loopcore.evaluate(text, s=s, sheet=2)) / value - 1) < 1e-13


def test_a_vacuum_diagram_is_solved_once_however_its_lines_are_written(monkeypatch):
    caches.clear()
    flows = calls_of(monkeypatch, Values, "_from_equal_masses")
    loopcore.laurent(
        "Loop({k,x},{q,y},{k+q-p,z},k.p^2) + Loop({k,z},{q,x},{k-q,y},{k-p,0},k.p)", s=30, masses=MASSES, digits=5
    )
    batches = [values._batch for values, masses in flows if len(masses) == 3]
    assert len(set(batches)) == len(batches) > 0


def test_smaller_vacuum_diagrams_come_from_the_flow_of_a_larger(monkeypatch):
    flows = calls_of(monkeypatch, Values, "_from_equal_masses")
    loopcore.laurent("Loop({k,1},{q,2},{k-q,3},{r,4},{r-q,5},{q-p,6},k.r)", s=30, digits=3)
    assert {values._integrals.family.loops for values, _ in flows} == {3}
