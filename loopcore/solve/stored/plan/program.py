"""What an arithmetic runs: a linear system in s and the arithmetic that makes its coefficients.

Every number is a series in eps, cut off after `depth` orders. A program has no physics and no
values in it, so one serves all masses of a pattern.
"""

from __future__ import annotations

from typing import NamedTuple

from attrs import field, frozen

from loopcore.solve.stored.plan.constants import Constant


class Operation(NamedTuple):
    """destination += left right. The operations of one destination are consecutive."""

    destination: int
    left: int
    right: int


class Coupling(NamedTuple):
    """register s^power (d/ds)^order state."""

    state: int
    order: int
    power: int
    register: int


class Block(NamedTuple):
    """States that are solved together, after all those that their equations use."""

    begin: int
    end: int
    lookahead: int
    """How many more Taylor terms it needs than the step, since derivatives of it are used."""
    far_lookahead: int
    """The same at infinity."""
    top: int
    """Its highest power of s at infinity."""


class Given(NamedTuple):
    """A boundary value: the coefficient of s^power times the region's factor, in a state."""

    state: int
    power: int
    region: int
    register: int


@frozen(eq=False)
class Program:
    depth: int
    registers: int
    constants: list[Constant]
    loaded: list[int]
    """The registers of the constants, then those of the inputs."""
    operations: list[Operation]
    orders: list[int]
    """The highest derivative of each state that is used."""
    weights: list[int]
    """For each equation, the largest power - order among the terms of its own block."""
    blocks: list[Block]
    group_ends: list[int]
    """Splits the blocks into groups that are coupled at leading order at infinity."""
    equations: list[list[Coupling]]
    """One vanishing sum for each state."""
    outputs: list[list[Coupling]]
    boundary: list[Given]
    region_factors: list[int]
    """Region k goes as s^(-k eps). These registers hold (-Q^2 / (s - centre))^(k eps) at the start of the path."""
    target: int
    """The register of the point that a route's offsets are measured from."""
    prepared: dict[tuple[int, int], tuple[object, bool]] = field(factory=dict)
    """The kernel's copies of its plan."""

    @property
    def size(self) -> int:
        """A count of its parts, each of which takes about 200 bytes."""
        rows = (*self.constants, *self.equations, *self.outputs)
        return self.registers + len(self.operations) + sum(map(len, rows))
