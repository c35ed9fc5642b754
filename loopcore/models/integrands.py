"""A graph's renormalized integrand, projected on a scalar function of s."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from enum import Enum
from typing import NamedTuple

from flint import fmpq_mpoly, fmpq_mpoly_ctx

from loopcore.models import form
from loopcore.models.counterterms import subtracted
from loopcore.models.graphs import LEG, Graph, Kind, Momentum
from loopcore.models.memory import batched

PRODUCTS = ("k1k1", "k1k2", "k1k3", "k2k2", "k2k3", "k3k3", "k1p", "k2p", "k3p")
SQUARED_MASSES = tuple(f"x{line}" for line in range(LEG // 2))
RING = fmpq_mpoly_ctx.get((*PRODUCTS, "s", "w", "eps", "pole", "zeta3", *SQUARED_MASSES))
"""The scalar products are Euclidean, pole is 1/eps, and w is 1/sqrt(s)."""


class Projector(Enum):
    """What the first two legs are contracted with, in FORM. p comes in at the first, and goes out at the second."""

    TADPOLE = "(1)"
    SCALARS = "1"
    TRANSVERSE = f"(p.p*d_(i{LEG},i{LEG + 1})-p(i{LEG})*p(i{LEG + 1}))"
    LONGITUDINAL = f"p(i{LEG})*p(i{LEG + 1})"
    FROM_VECTOR = f"p(i{LEG})"
    TO_VECTOR = f"p(i{LEG + 1})"
    FERMIONS = "(gi_(1)+g_(1,p))/4"
    """Of p-slash A + B it gives s A + B. Each choice of the lines that give their mass has only one of the two."""


class Request(NamedTuple):
    graph: Graph
    projector: Projector
    is_subtracted: bool


class Line(NamedTuple):
    number: int
    momentum: Momentum
    power: int


class Piece(NamedTuple):
    """One term of R G. The overall counterterm has no lines."""

    lines: tuple[Line, ...]
    numerators: dict[int, fmpq_mpoly]
    """By the lines whose mass multiplies it, as a bit mask."""


@batched(20_000)
def integrands(requests: Sequence[Request]) -> Iterator[list[Piece]]:
    terms = subtracted(request.graph for request in requests if request.is_subtracted)
    graphs = [terms[request.graph] if request.is_subtracted else [request.graph] for request in requests]
    routed = [
        [_routed(graph, request.projector) for graph in own] for request, own in zip(requests, graphs, strict=True)
    ]
    results = form.run([job for own in routed for _, job in own])
    for own in routed:
        pieces = (Piece(lines, _numerators(next(results))) for lines, _ in own)
        yield [piece for piece in pieces if piece.numerators]


def _routed(graph: Graph, projector: Projector) -> tuple[tuple[Line, ...], str]:
    """Its lines, and FORM's job."""
    legs = [(0,)] * graph.legs if projector == Projector.TADPOLE else [(-1,), (1,), *[(0,)] * (graph.legs - 2)]
    momenta, names = graph.routed(legs), [*(f"k{j + 1}" for j in range(graph.loops)), "p"]
    code = [
        f"Local F = {projector.value}*{form.numerator(graph)};",
        "#call traces",
        *(f"id h{2 * line} = {form.linear(momentum, names)};\n.sort" for line, momentum in momenta.items()),
        *(f"id h{LEG + j} = {form.linear(momentum, ['p'])};" for j, momentum in enumerate(legs)),
        "#call euclidean\n",
    ]
    lines = tuple(Line(line, momenta[line], 2 if kind == Kind.LONGITUDINAL else 1) for line, kind in graph.lines)
    return lines, "\n".join(code)


def _numerators(brackets: form.Brackets) -> dict[int, fmpq_mpoly]:
    return {
        sum(1 << int(line) for line in re.findall(r"m([0-9])", masses)): fmpq_mpoly(text, RING)
        for masses, text in brackets.items()
    }
