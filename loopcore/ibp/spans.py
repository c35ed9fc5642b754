"""What follows from the linear relations among the momenta of a diagram's lines. A set of lines is a bit mask."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from flint import fmpq_mat

from loopcore.caches import cached
from loopcore.topology.momenta import Momentum


class Span(NamedTuple):
    """A space of momenta that some of the lines span."""

    lines: int
    """All the lines in it."""
    dimension: int
    quotient: tuple[Momentum, ...]
    """Each line's momentum, where those of the space count as zero."""

    def with_line(self, line: int) -> Span:
        added = self.quotient[line]
        column = max(i for i, entry in enumerate(added) if entry)
        quotient = tuple(
            tuple(
                (entry * added[column] - other * momentum[column]) * (1 if added[column] > 0 else -1)
                for i, (entry, other) in enumerate(zip(momentum, added, strict=True))
                if i != column
            )
            for momentum in self.quotient
        )
        return Span(mask(i for i, momentum in enumerate(quotient) if not any(momentum)), self.dimension + 1, quotient)


class Spans:
    """The spans of every set of these lines. The external momentum counts as one more line, the last."""

    def __init__(self, momenta: tuple[Momentum, ...]) -> None:
        self.loops = len(momenta[0]) - 1
        self.all = (1 << len(momenta)) - 1
        self.external = 1 << len(momenta)
        self._spans = {0: Span(0, 0, (*momenta, (*[0] * self.loops, 1)))}
        self._steps: dict[tuple[int, int], Span] = {}

    def of(self, lines: int) -> Span:
        if (span := self._spans.get(lines)) is None:
            line = (lines & -lines).bit_length() - 1
            span = self.of(lines & lines - 1)
            if not span.lines >> line & 1:
                if (span.lines, line) not in self._steps:
                    self._steps[span.lines, line] = span.with_line(line)
                span = self._steps[span.lines, line]
            self._spans[lines] = span
        return span

    def loops_of(self, lines: int) -> int:
        return self.of(lines | self.external).dimension - 1

    def independent(self, lines: Iterable[int]) -> list[int]:
        """The first of them whose momenta can be the loop momenta."""
        chosen: list[int] = []
        for line in lines:
            if self.loops_of(mask([*chosen, line])) > len(chosen):
                chosen.append(line)
        return chosen

    def carries_external(self, lines: int) -> bool:
        """Whether no shift of the loop momenta removes p from these lines."""
        return bool(self.of(lines).lines & self.external)

    def factors(self, lines: int) -> list[int]:
        """The sets of lines whose integrals multiply to that of these."""
        groups: list[int] = []
        basis = 0
        for line in members(lines):
            group = 1 << line
            if self.loops_of(basis | group) > self.loops_of(basis):
                basis |= group
            else:  # it shares a loop with each line of the basis that it can replace
                size = self.loops_of(basis)
                group |= mask(i for i in members(basis) if self.loops_of(basis ^ 1 << i | 1 << line) == size)
            groups = [known for known in groups if not known & group] + [
                group | sum(known for known in groups if known & group)
            ]
        return groups

    def has_scale(self, lines: int, massive: int) -> bool:
        """Whether the integral over all loops of these lines can differ from zero."""
        return self.loops_of(lines) == self.loops and all(
            factor & massive or self.carries_external(factor) for factor in self.factors(lines)
        )

    @cached_property
    def cuts(self) -> list[int]:
        """The least sets of lines that p must flow through."""
        return [
            lines
            for lines in subsets(self.all)
            if self.carries_external(lines) and not any(self.carries_external(lines ^ 1 << i) for i in members(lines))
        ]


@cached(512, lambda _: 10_000)
def spans(momenta: tuple[Momentum, ...]) -> Spans:
    return Spans(momenta)


@cached(4096)
def rerouted(momenta: tuple[Momentum, ...]) -> tuple[Momentum, ...] | None:
    """With the first independent lines as the loop momenta. None if a factor would not be whole."""
    external = (*[0] * (len(momenta[0]) - 1), 1)
    reduced, dimension = fmpq_mat([external, *momenta]).transpose().rref()
    rows = [[reduced[i, line + 1] for i in (*range(1, dimension), 0)] for line in range(len(momenta))]
    if any(entry.q != 1 for row in rows for entry in row):
        return None
    return tuple(tuple(int(entry.p) for entry in row) for row in rows)


def mask(lines: Iterable[int]) -> int:
    return sum(1 << line for line in lines)


@cached(16384)
def sector_of(powers: tuple[int, ...]) -> int:
    return mask(i for i, power in enumerate(powers) if power > 0)


def massive(masses: Sequence[object]) -> int:
    return mask(i for i, mass in enumerate(masses) if mass)


def members(lines: int) -> list[int]:
    return [line for line in range(lines.bit_length()) if lines >> line & 1]


def subsets(lines: int) -> Iterator[int]:
    subset = 0
    while True:
        yield subset
        if not (subset := subset - lines & lines):
            return
