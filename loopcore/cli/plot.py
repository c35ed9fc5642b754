"""Draw the real and imaginary parts of renormalized integrals against s, a mass or Q^2, with their thresholds marked.

It needs matplotlib, which the extra `plot` installs. A point where the value is infinite leaves a gap.
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from importlib.util import find_spec
from io import BytesIO
from math import isfinite, nan
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from loopcore.cli import curves
from loopcore.cli import options as shared
from loopcore.errors import InputError, LoopError, PrecisionError
from loopcore.meter import progress
from loopcore.notation.tree import integrals_in
from loopcore.result import Result, shortened
from loopcore.topology.graph import thresholds
from loopcore.topology.reading import Subject, plain_integral
from loopcore.topology.registry import topologies
from loopcore.workers import working_with

if TYPE_CHECKING:
    from matplotlib.figure import Figure

EXAMPLE = """
loopcore plot "I5c(3,1,5',7,9)" --sqrt --to 15 --out I5c.png
loopcore plot "B(1,1)" "B(1,4)" --from -5 --to 20 --out bubbles.pdf
"""
_FORMATS: dict[str, dict[str, None]] = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}
"""With the metadata that makes the same plot the same file."""
_AXES = {("s", False): "$s$", ("s", True): r"$\sqrt{s}$", ("qq", False): "$Q^2$", ("qq", True): "$Q$"}
_DIGITS = 8
_LEGEND_WIDTH = 115  # characters


class Curve(NamedTuple):
    label: str
    points: list[float]
    values: list[complex]
    thresholds: list[float]
    """Like the points, these are values of s or of its root."""


def configure(parser: ArgumentParser) -> None:
    shared.add_subjects(parser)
    curves.add_range(parser, points=601)
    parser.add_argument("--out", required=True, type=Path, metavar="FILE", help="ends in .png, .pdf or .svg")


def run(options: Namespace) -> int:
    format = options.out.suffix[1:].lower()
    if format not in _FORMATS:
        raise InputError(f"--out must end in .png, .pdf or .svg, but is {options.out}")
    if not options.out.parent.is_dir():
        raise InputError(f"cannot write {options.out}: there is no folder {options.out.parent}")
    if find_spec("matplotlib") is None:
        raise LoopError("plot needs matplotlib: pip install matplotlib, or install loopcore with its extra [plot]")
    from matplotlib import rc_context

    picture = BytesIO()  # a failure leaves an older file as it was
    with rc_context({"svg.hashsalt": "loopcore"}):
        draw(compute(options), options).savefig(picture, format=format, dpi=150, metadata=_FORMATS[format])
    options.out.write_bytes(picture.getvalue())
    return 0


def compute(options: Namespace) -> list[Curve]:
    labels, subjects, grid = curves.request(options)
    marks = [[mark for mark in _thresholds(one, options) if min(grid) <= mark <= max(grid)] for one in subjects]
    options.point = subjects[0].symbols.text("qq"), subjects[0].symbols.text("s")
    drawn = []
    with progress(sum(len({*grid, *own}) for own in marks), "point") as advance, working_with(options.jobs):
        for label, subject, own in zip(labels, subjects, marks, strict=True):
            points = sorted({*grid, *own})  # so that a cusp is drawn to its tip
            found = curves.values(subject, points, options, _DIGITS, advance)
            values = found.values.astype(complex).tolist()
            sizes = [abs(value) for value in values if isfinite(abs(value))]
            for i, other in found.others.items():
                if isinstance(other, PrecisionError):  # a gap would say that the integral is infinite
                    raise other
                values[i] = complex(other) if isinstance(other, Result) else complex(nan, nan)
                sizes += [abs(other.value)] if isinstance(other, Result) else []
            largest = max(sizes)
            if largest and not 1e-280 < largest < 1e280:
                raise LoopError(f"{shortened(label)} is too large or small to draw: change the unit of mass")
            drawn.append(Curve(label, points, _without_spikes(points, values, own), own))
    return drawn


def _thresholds(subject: Subject, options: Namespace) -> list[float]:
    """That of an unstable particle is marked at its real part."""
    parts = [subject._replace(tree=one, label="") for one in integrals_in(subject.tree) if options.over == "s"]
    integrals = [plain_integral(part) for part in parts if subject.symbols.moves_only_s(part.tree)]
    found = {point.real for one in integrals if one and one.name in topologies() for point in thresholds(one)}
    marks = [point**0.5 for point in found if point >= 0] if options.sqrt else found
    return sorted(set(map(curves.rounded, marks)))


def _without_spikes(points: Sequence[float], values: Sequence[complex], marks: Sequence[float]) -> list[complex]:
    """Where an integral is infinite at a threshold, a point within rounding of it would set the scale of the plot."""
    near = [any(abs(point - mark) <= 1e-12 * abs(mark) for mark in marks) for point in points]
    sizes = [abs(value) for value, close in zip(values, near, strict=True) if not close and isfinite(abs(value))]
    most = 1.5 * max(sizes, default=nan)
    return [complex(nan, nan) if close and abs(v) > most else v for v, close in zip(values, near, strict=True)]


def draw(drawn: Sequence[Curve], options: Namespace) -> Figure:
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    figure = Figure(figsize=(9, 3.8), layout="constrained")
    for axes, part, name in zip(figure.subplots(1, 2), ("real", "imag"), ("real", "imaginary"), strict=True):
        handles = []
        for curve in drawn:
            (line,) = axes.plot(curve.points, [getattr(value, part) for value in curve.values])
            line.set_label(shortened(curve.label, 40).replace("$", ""))
            handles.append(line)
            for mark in curve.thresholds:
                own = sum(mark in other.thresholds for other in drawn) == 1
                axes.axvline(mark, color=line.get_color() if own else "gray", linestyle=":", linewidth=1)
        if options.log and drawn[0].points[0] > 0:
            axes.set_xscale("log")
        elif options.log:
            axes.set_xscale("symlog", linthresh=-drawn[0].points[-1])
        axes.set(
            xlabel=_AXES.get((options.over, options.sqrt), f"sqrt({options.over})" if options.sqrt else options.over),
            ylabel=f"{name} part",
        )
        axes.set_xlim(drawn[0].points[0], drawn[0].points[-1])
        axes.grid(alpha=0.25)
    if any(curve.thresholds for curve in drawn):
        handles.append(Line2D([], [], color="gray", linestyle=":", linewidth=1, label="threshold"))
    fixed = zip(("qq", "s"), options.point, strict=True)
    scale = ", ".join(f"{_AXES[name, False]} = {shortened(value, 30)}" for name, value in fixed if name != options.over)
    handles.append(Line2D([], [], linestyle="", label=scale))
    widths = [len(str(line.get_label())) + 5 for line in handles]
    columns = len(handles) if sum(widths) <= _LEGEND_WIDTH else _LEGEND_WIDTH // max(widths)
    figure.legend(handles=handles, loc="outside upper center", ncols=columns, frameon=False, columnspacing=1.2)
    return figure
