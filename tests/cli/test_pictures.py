"""plot, the diagrams of the manual, and the scripts in examples/."""

import cmath
import runpy
from itertools import combinations
from pathlib import Path

import pytest

import loopcore
from loopcore.cli import plot

ROOT = Path(__file__).parents[2]


@pytest.fixture
def panels(cli, monkeypatch):
    """The two axes that a command line draws."""
    draw, figures = plot.draw, []

    def recorded(*arguments):
        figures.append(draw(*arguments))
        return figures[-1]

    def run(line):
        assert cli(f"plot {line} --out picture.svg") == (0, "", "")
        return figures[-1].axes

    monkeypatch.setattr(plot, "draw", recorded)
    return run


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("PDF", b"%PDF"), ("svg", b"<?xml")])
def test_formats(cli, tmp_path, suffix, start):
    assert cli(f'plot "B(1,2)" --from -1 --to -100 --log --points 5 --out b.{suffix}').status == 0
    assert (tmp_path / f"b.{suffix}").read_bytes().startswith(start)


def test_both_parts_are_drawn_with_a_point_on_each_threshold(panels):
    real, imaginary = panels('"I5c(1,4,1,1,x)" --set x=4 --qq 2 --sqrt --to 7 --points 3')
    values = loopcore.scan("I5c(1,4,1,1,4)", s=[0, 9, 12.25, 25, 49], qq=2)
    for axes, part in ((real, values.real), (imaginary, values.imag)):
        curve, *marks = axes.lines
        assert list(curve.get_xdata()) == [0, 3, 3.5, 5, 7]
        assert curve.get_ydata() == pytest.approx(part, rel=1e-7)
        assert [mark.get_xdata()[0] for mark in marks] == [3, 5]


@pytest.mark.parametrize("integral", ["B(1',1)", "B(1',2)"])
def test_an_infinite_threshold_is_a_gap(panels, integral):
    real, _ = panels(f'"{integral}" --to 9 --points 4')
    assert sum(map(cmath.isnan, real.lines[0].get_ydata())) == 1


def test_without_matplotlib(cli, monkeypatch):
    monkeypatch.setattr(plot, "find_spec", lambda name: None)
    outcome = cli('plot "B(1,2)" --to 9 --out b.png')
    assert outcome.status == 1 and "pip install matplotlib" in outcome.err


def test_a_failed_plot_keeps_the_older_file(cli, tmp_path):
    (tmp_path / "b.png").write_text("older")
    assert cli('plot "T(0,1,2)" --to 9 --out b.png').status == 1
    assert (tmp_path / "b.png").read_text() == "older"


def test_the_cuts_of_each_drawn_diagram_are_the_plugins():
    edges_of = runpy.run_path(str(ROOT / "docs/pictures/diagrams.py"))["edges_of"]
    owners = [owner for owner in map(loopcore.topology, loopcore.topologies()) if owner.propagators and owner.cuts]
    assert len(owners) >= 6
    for owner in owners:
        *lines, (left, right) = edges_of(owner)
        inner = {vertex for line in lines for vertex in line} - {left, right}
        sides = [{left, *some} for size in range(len(inner) + 1) for some in combinations(inner, size)]
        cuts = {
            frozenset(mass for mass, (a, b) in zip(owner.arguments, lines, strict=True) if (a in side) != (b in side))
            for side in sides
        }
        assert {cut for cut in cuts if not any(other < cut for other in cuts)} == set(map(frozenset, owner.cuts))


def example(name):
    return runpy.run_path(str(ROOT / "examples" / name))


def test_the_demo_marks_the_misprint_alone(capsys):
    assert example("benchmark_table.py")["main"]() == 0
    marked = [line.split()[:2] for line in capsys.readouterr().out.splitlines() if "<--" in line]
    assert [(name, value[:16]) for name, value in marked] == [
        ("I4(Z,H,T,T)", "3.10850708263125"),
        ("I4(Z,H,T,T)", "2.82355580654681"),
    ]


def test_the_demo_fails_on_another_difference(capsys):
    demo = example("benchmark_table.py")
    demo["PRINTED"]["B(T,T)"] = ("0.04744351586953198", "0.09192546525780287")
    assert demo["main"]() == 1 and "DIFFERS" in capsys.readouterr().out


def test_the_reduction_example(capsys):
    assert example("reduction_to_number.py")["main"]() == 0
    assert "agrees" in capsys.readouterr().out


def test_the_papers_plots(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.argv", ["paper_plots.py", str(tmp_path)])
    example("paper_plots.py")["main"]()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["samples.png", "standard_model.png"]
