"""Draws the diagram of each installed topology through three loops from its propagators."""

from __future__ import annotations

import cmath
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, permutations, product
from math import ceil, pi
from pathlib import Path

import numpy
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

import loopcore
from loopcore.plugin import Topology
from loopcore.topology.momenta import parse_momenta

Edge = tuple[int, int]
Curve = NDArray[numpy.complex128]

DOTTED = {"T": "S", "F": "E"}
"""These are the diagram of another topology, with its first propagator squared."""
_COLUMNS = 6
_ALONG = numpy.linspace(0, 1, 61)


def edges_of(owner: Topology) -> list[Edge]:
    """The two vertices of each line. For a self-energy, one more edge joins the external vertices.

    A vertex is a set of directed lines that conserves momentum, and each line leaves one vertex and enters another.
    """
    flows = numpy.array(parse_momenta([*owner.propagators, *["p"] * bool(owner.cuts)]))
    if len(flows) == 1:
        return [(0, 0)]
    conserving = [signs for signs in product((0, 1, -1), repeat=len(flows)) if any(signs) and not (signs @ flows).any()]
    ends = {signs: {(line, sign) for line, sign in enumerate(signs) if sign} for signs in conserving}

    def covers(free: set[tuple[int, int]], count: int) -> Iterator[list[tuple[int, ...]]]:
        if not free or not count:
            yield from [[]] * (not free and not count)
            return
        for signs, used in ends.items():
            if min(free) in used and used <= free:
                yield from ([signs, *rest] for rest in covers(free - used, count - 1))

    count = len(owner.propagators) - owner.loops + 1
    vertices = next(
        found
        for found in covers(set(product(range(len(flows)), (1, -1))), count)
        if numpy.linalg.matrix_rank(found) == count - 1  # connected
    )
    return [(column.index(1), column.index(-1)) for column in zip(*vertices, strict=True)]


def rings(vertices: Sequence[int], legs: Edge | None) -> Iterator[tuple[tuple[int, ...], list[float]]]:
    """Orders of some vertices round the circle, with their angles. The legs are at the left and at the right."""
    for ring in (ring for size in range(2, len(vertices) + 1) for ring in permutations(vertices, size)):
        if legs is None:
            yield ring, [pi * (len(ring) % 2 / 2 + 2 * i / len(ring)) for i in range(len(ring) + 1)]
        elif ring[0] == legs[0] and legs[1] in ring:
            top = ring.index(legs[1])
            for widths in product((1, 1.6), repeat=len(ring) - top):
                below = -pi * numpy.cumsum([0, *widths]) / sum(widths)
                yield ring, [*(pi - pi * i / top for i in range(top)), *below]


def layouts(lines: Sequence[Edge], legs: Edge | None) -> Iterator[tuple[dict[int, complex], dict[int, Curve]]]:
    """Each way to put a closed path on the unit circle, with the places of all vertices and the arcs of its lines."""
    vertices = sorted({vertex for line in lines for vertex in line})
    for ring, angles in rings(vertices, legs):
        arcs: dict[int, Curve] = {}
        for i, pair in enumerate(zip(ring, (*ring[1:], ring[0]), strict=True)):
            joining = [n for n, line in enumerate(lines) if {*line} == {*pair} and n not in arcs]
            if joining:
                turn = angles[i] + (angles[i + 1] - angles[i]) * _ALONG
                arcs[joining[0] if i < len(ring) - 1 else joining[-1]] = numpy.exp(1j * turn)
        if len(arcs) == len(ring):
            places = dict.fromkeys(vertices, 0j) | {v: cmath.rect(1, a) for v, a in zip(ring, angles, strict=False)}
            for vertex in [v for v in vertices if v not in ring] * 20:  # each moves to the centre of its neighbours
                neighbours = {sum(line) - vertex for line in lines if vertex in line}
                places[vertex] = sum(places[other] for other in neighbours) / len(neighbours)
            yield places, arcs


def curves_of(lines: Sequence[Edge], places: dict[int, complex], arcs: dict[int, Curve]) -> list[Curve]:
    """The lines that are not arcs run inside the circle. Parallel ones bow apart."""
    bundles = defaultdict(list)
    for n, line in enumerate(lines):
        if n not in arcs:
            bundles[min(line), max(line)].append(n)
    curves = dict(arcs)
    for (a, b), bundle in bundles.items():
        start, stop = sorted((places[a], places[b]), key=lambda place: (round(place.real, 6), place.imag))
        middle, across = (start + stop) / 2, 1j * (stop - start) / abs(stop - start)
        for i, n in enumerate(bundle):
            if abs(middle) > 0.1 and any({*lines[arc]} == {a, b} for arc in arcs):  # beside an arc: bow inwards
                bow = -middle / abs(middle) * (0.12 + 0.36 * i)
            else:
                bow = across * 0.7 * ((len(bundle) - 1) / 2 - i)
            curves[n] = start + (stop - start) * _ALONG + 4 * _ALONG * (1 - _ALONG) * bow
    return [curves[n] for n in range(len(lines))]


def clutter(curves: Sequence[Curve]) -> float:
    """Large where lines cross, touch or are short."""
    middles = [curve[9:-9] for curve in curves]
    gaps = [abs(a[:, None] - b).min() for a, b in combinations(middles, 2)]
    lengths = [abs(numpy.diff(curve)).sum() for curve in curves]
    return round(float(sum(1 / (size + 1e-3) ** 2 for size in (*gaps, *lengths))), 6)


def label_place(n: int, curves: Sequence[Curve], taken: Sequence[complex]) -> complex:
    """Beside the middle of the line, on the side where it cannot be taken for another's."""
    curve, half = curves[n], len(_ALONG) // 2
    if any(abs(other - curve[half]).min() < 0.2 and other is not curve for other in curves):  # they cross there
        half //= 2
    tangent = curve[half + 1] - curve[half - 1]
    sides = [curve[half] + side * 0.17j * tangent / abs(tangent) for side in (1, -1)]
    others = numpy.concatenate([[9], *curves[:n], *curves[n + 1 :], taken])
    if abs(curve[half]) > 0.99:
        return complex(max(sides, key=abs))
    return complex(max(sides, key=lambda place: (round(abs(others - place).min(), 3), place.imag)))


def draw(axes: Axes, name: str) -> None:
    owner = loopcore.topology(DOTTED.get(name, name))
    edges = edges_of(owner)
    lines, legs = edges[: len(owner.propagators)], edges[-1] if owner.cuts else None
    places: dict[int, complex]
    if len(lines) == 1:
        places, curves = {}, [numpy.exp(1j * pi * (2 * _ALONG - 0.5))]
    else:
        drawings = ((places, curves_of(lines, places, arcs)) for places, arcs in layouts(lines, legs))
        places, curves = min(drawings, key=lambda drawing: clutter(drawing[1]))
    labels: list[complex] = []
    for n, (curve, mass) in enumerate(zip(curves, owner.arguments, strict=True)):
        axes.plot(curve.real, curve.imag, color="black", linewidth=1.3)
        labels.append(label_place(n, curves, labels))
        axes.text(labels[n].real, labels[n].imag, f"${mass}$", color="C0", size=13, ha="center", va="center")
    if legs is not None:
        axes.plot([-1.4, -1, numpy.nan, 1, 1.4], [0] * 5, color="black", linewidth=1.3)
    if name in DOTTED:
        dot = curves[0][len(_ALONG) // 2]
        axes.plot(dot.real, dot.imag, "o", color="black", markersize=6)
    axes.plot(numpy.real([*places.values()]), numpy.imag([*places.values()]), "o", color="black", markersize=2.5)
    axes.text(0, -1.62, f"{name}({','.join(owner.arguments)})", size=12, ha="center", va="center")
    axes.set(xlim=(-1.5, 1.5), ylim=(-1.85, 1.4), aspect="equal")


def main() -> None:
    def place(name: str) -> tuple[object, ...]:
        owner = loopcore.topology(name)
        return bool(owner.cuts), owner.loops, len(owner.arguments), name

    drawn = (name for name in loopcore.topologies() if loopcore.topology(DOTTED.get(name, name)).propagators)
    names = sorted((name for name in drawn if loopcore.topology(name).loops <= 3), key=place)
    rows = ceil(len(names) / _COLUMNS)
    figure = Figure(figsize=(2.1 * _COLUMNS, 2.3 * rows), layout="constrained")
    for axes in figure.subplots(rows, _COLUMNS).flat:
        axes.set_axis_off()
    for axes, name in zip(figure.axes, names, strict=False):
        draw(axes, name)
    figure.savefig(Path(__file__).with_name("diagrams.png"), dpi=110)


if __name__ == "__main__":
    main()
