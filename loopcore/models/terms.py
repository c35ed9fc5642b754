"""The terms of one-particle-irreducible functions, and their spelling. `in_numbers` and `in_symbols` sum them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from flint import fmpq_mpoly

from loopcore.models.amplitudes import Weight, amplitude
from loopcore.models.form import linear
from loopcore.models.graphs import Momentum
from loopcore.models.integrands import PRODUCTS, Piece, Request, integrands
from loopcore.models.series import Green, Product, Share, Slope, Total
from loopcore.models.theory import Theory
from loopcore.topology.momenta import unsigned

SPELLINGS = {name: f"{name[:2]}.{name[2:]}" for name in PRODUCTS} | {
    "w": "(1/sqrt(s))",
    "pole": "(1/eps)",
    "zeta3": "zeta(3)",
}
"""Of the symbols of a numerator, in loopcore's notation."""
Lines = tuple[tuple[Momentum, str, int], ...]
"""Each with its squared mass and its power."""


class WeightedIntegral(NamedTuple):
    """weight times share times the integral of the numerator over the lines."""

    weight: Weight
    share: Share
    lines: Lines
    numerator: fmpq_mpoly
    squared_masses: tuple[str, ...]
    """What x0, x1, ... stand for in it."""


def terms_of(theory: Theory, greens: Iterable[Green]) -> dict[Green, Iterator[WeightedIntegral]]:
    """The algebra of all is done in one batch."""
    amplitudes = {green: amplitude(theory, green.process) for green in greens}
    pieces = integrands(
        Request(graph, green.projector, is_subtracted)
        for green, own in amplitudes.items()
        for graph, _, is_subtracted in own
    )

    def of(green: Green) -> Iterator[WeightedIntegral]:
        shares = {share.flip: share for share in green.shares}
        for (graph, squares, is_subtracted), weights in amplitudes[green].items():
            for piece in pieces[Request(graph, green.projector, is_subtracted)]:
                lines = _lines(piece, squares)
                for (marks, flip), weight in weights.items():
                    if marks in piece.numerators and flip in shares:
                        yield WeightedIntegral(weight, shares[flip], lines, piece.numerators[marks], squares)

    return {green: of(green) for green in amplitudes}


def _lines(piece: Piece, squares: tuple[str, ...]) -> Lines:
    """Equal lines become one, so that more terms have the same."""
    powers: dict[tuple[Momentum, str], int] = {}
    for number, momentum, power in piece.lines:
        key = unsigned(momentum), squares[number]
        powers[key] = powers.get(key, 0) + power
    return tuple(sorted((*key, power) for key, power in powers.items()))


def loops_of(lines: Lines) -> int:
    return len(lines[0][0]) - 1 if lines else 0


def loop_text(lines: Lines, masses: Mapping[str, str], numerator: str) -> str:
    if not lines:
        return f"({numerator})"
    names = [*(f"k{j + 1}" for j in range(loops_of(lines))), "p"]
    braces = (f"{{{linear(k, names)},{masses[mass]}{f',{power}' * (power > 1)}}}" for k, mass, power in lines)
    return f"Loop({','.join(braces)}{f',{numerator}' * (numerator != '1')})"


def joined(expression: Total | Product | Slope, texts: Iterable[str]) -> str:
    """Its text, from those of its parts."""
    if isinstance(expression, Product):
        return "*".join(texts)
    return f"{'ds' * isinstance(expression, Slope)}({' + '.join(texts)})"
