"""What a backend runs: a linear system in s and the arithmetic that makes its coefficients.

Every number is a series in eps, cut off after `depth` orders. A program has no physics and no
values in it, so one serves all masses of a pattern.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextvars import ContextVar
from functools import cached_property
from math import ceil
from typing import NamedTuple, Protocol

from attrs import field, frozen

from loopcore.numeric.ball import Ball
from loopcore.numeric.constants import Constant

_MAX_GAIN = 1000.0
_HARMLESS_STIFFNESS = 20

on_step: ContextVar[Callable[[float], None] | None] = ContextVar("on_step", default=None)
"""A slow backend calls it with the share of one transport that is done."""


class Operation(NamedTuple):
    """destination += left right. The operations of one destination are consecutive."""

    destination: int
    left: int
    right: int


class Term(NamedTuple):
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
    tape: list[Operation]
    orders: list[int]
    """The highest derivative of each state that is used."""
    weights: list[int]
    """For each equation, the largest power - order among the terms of its own block."""
    blocks: list[Block]
    group_ends: list[int]
    """Splits the blocks into groups that are coupled at leading order at infinity."""
    equations: list[list[Term]]
    """One vanishing sum for each state."""
    outputs: list[list[Term]]
    boundary: list[Given]
    region_factors: list[int]
    """Region k goes as s^(-k eps). These registers hold (-Q^2 / (s - centre))^(k eps) at the start of the path."""
    target: int
    """The register of the point that a route's offsets are measured from."""
    prepared: dict[object, object] = field(factory=dict)
    """What backends keep between runs."""

    @cached_property
    def output_order(self) -> int:
        """The highest derivative by s in an output."""
        return max((term.order for row in self.outputs for term in row), default=0)

    def loss(self, height: float) -> int:
        """On the way in from infinity the solution falls, and its errors rise, by one power of s for each region."""
        return ceil(len(self.region_factors) * height)

    def accuracy(self, step: Step, tolerance: int) -> Accuracy:
        """The last few terms only measure the truncation error."""
        bits, gain = tolerance + self.loss(step.height), min(step.gain, _MAX_GAIN)
        terms = ceil(bits / gain)
        if step.is_stiff:  # the last terms still need more bits than each one loses
            gain = max(bits - step.stiffness - _HARMLESS_STIFFNESS, 0) / terms
        return Accuracy(terms + 6, bits, gain)


class Step(NamedTuple):
    """One local series."""

    offset: complex
    """Its centre, less the target."""
    radius_exponent: int
    """Its variable is (s - centre) / 2^radius_exponent."""
    gain: float
    """The bits that each term adds at the furthest point that it serves."""
    samples: Sequence[Ball] | None = ()
    """Where to read the outputs, as offsets from the target. None reads the series itself."""
    height: float = 0
    """About log2 of |s| here over |s| where the path ends. Errors grow as a power of that ratio."""
    stiffness: float = 0
    """The bits that cancel in solving for each term."""
    length: float = 0
    """The distance to the furthest point that it serves."""

    @property
    def is_stiff(self) -> bool:
        return self.stiffness > _HARMLESS_STIFFNESS


class Route(NamedTuple):
    """A path from infinity. The series at infinity gives the values at the first centre."""

    far_gain: float
    steps: list[Step]
    centre: float = 0
    """The series at infinity is in powers of s - centre."""
    surcharge: float = 0
    """The share of the tolerance that the last step loses."""
    reserve: int = 0
    """Bits of the tolerance that only serve to resolve the part that is singular at a nearby threshold. A step
    needs as many of them as that part lies below the whole."""

    @property
    def far(self) -> Step:
        """The series at infinity, as if it were a step."""
        return Step(0j, 0, self.far_gain, (), self.steps[0].height)

    @property
    def height(self) -> float:
        return max(step.height for step in self.steps)

    @property
    def closeness(self) -> int:
        """log2 of the first step over the shortest: about what cancels in the equations where the path ends."""
        return self.steps[0].radius_exponent - min(step.radius_exponent for step in self.steps)

    def stiffened(self, bits: float) -> Route:
        return self._replace(steps=[step._replace(stiffness=max(step.stiffness, bits)) for step in self.steps])


class Accuracy(NamedTuple):
    """How far a series is taken."""

    terms: int
    bits: float
    gain: float
    """Each term needs this many bits fewer than the one before."""


class Readings(Protocol):
    """The outputs at each sample of a route, in order."""

    def ball(self, sample: int, output: int, order: int) -> Ball: ...

    def excess(self, sample: int, output: int, order: int) -> float:
        """log2 of the value over its error, without the cost of building it."""
        ...

    def doubles(self, samples: range, output: int, order: int) -> tuple[list[complex], list[float]]:
        """Values and errors."""
        ...


class SingularSystem(ArithmeticError):
    """A leading matrix is singular, at least at this precision."""
