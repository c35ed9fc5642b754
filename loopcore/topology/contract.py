"""What a plugin provides: a `Topology` for each name that users can call."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache, cached_property, partial
from pathlib import Path

import pluggy
from attrs import field, frozen

from loopcore.errors import InputError, LoopError, PluginError
from loopcore.notation import Integral, argument
from loopcore.topology.formula import ZERO_MASS, Atom, Formula, Rational, s
from loopcore.topology.momenta import Momentum, parse_momenta, unsigned
from loopcore.topology.system import System

CONTRACT = 2
"""Each version only adds to those before it."""
hookimpl = pluggy.HookimplMarker("loopcore")
hookspec = pluggy.HookspecMarker("loopcore")


class Hooks:
    """The hooks that a plugin's module implements, marked with `hookimpl`."""

    @hookspec
    def loopcore_topologies(self) -> Iterable[Topology]:
        """The plugin's topologies. Each also has an entry point of its name in `loopcore.topologies`."""
        raise NotImplementedError


def _names(masses: Iterable[Formula | str]) -> tuple[str, ...]:
    return tuple(mass if isinstance(mass, str) else mass.atom.name for mass in masses)


def _name_lists(lists: Iterable[Iterable[Formula | str]]) -> tuple[tuple[str, ...], ...]:
    return tuple(_names(masses) for masses in lists)


def _atoms(formulas: Iterable[Formula | Atom]) -> tuple[Atom, ...]:
    return tuple(Formula.of(formula).atom for formula in formulas)


def _formula(value: Formula | Rational) -> Formula:
    return Formula.of(value)


def _load(name: str, source: Path | Callable[[], System]) -> System:
    try:
        system = System.read(source) if isinstance(source, Path) else source()
    except LoopError:
        raise
    except Exception as error:
        raise PluginError(f"the function that builds the system of {name} failed: {error!r}") from error
    if not isinstance(system, System):
        raise PluginError(f"the function that builds the system of {name} did not return a System")
    if any(formula.divides_by(s) for formula in system.formulas()):
        raise PluginError(f"the system of {name} must be polynomial in s")
    return system


@frozen(kw_only=True, eq=False, slots=False, repr=False)
class Topology:
    """A named integral. Its bold value comes from a `system` of equations or from a `definition`."""

    name: str
    arguments: tuple[str, ...] = field(converter=_names)
    """The squared masses."""
    loops: int
    dimension: int
    """The power of mass squared at eps = 0."""
    description: str = ""
    propagators: tuple[str, ...] = ()
    """The momentum of each argument's line, in the loop momenta k, q, r and the external p."""
    symmetries: tuple[tuple[str, ...], ...] = field(default=(), converter=_name_lists)
    """Orders of the arguments that give the same integral. Generators of the group are enough."""
    cuts: tuple[tuple[str, ...], ...] = field(default=(), converter=_name_lists)
    """The sets of lines whose thresholds the integral has. A vacuum integral has none."""
    master_integrals: tuple[Atom, ...] = field(default=(), converter=_atoms)
    """Its own masters, without those of its subtopologies."""
    counterterms: Formula = field(factory=Formula, converter=_formula)
    """The renormalized integral is the limit eps -> 0 of the bold one minus these."""
    system: Path | Callable[[], System] | None = None
    """The equations in s and their boundary values: an equation file, or a function that builds them."""
    system_at: Callable[[Mapping[str, Fraction], Mapping[str, int]], System] | None = None
    """In place of `system`, where the symbolic form is too large: builds it from the value of each mass and the
    number of its primes. Its formulas need hold only at those masses, with their derivatives up to those primes.
    The values are real, and all scaled by one power of two."""
    special_systems: Sequence[tuple[Mapping[str, str], Path | Callable[[], System] | None]] = ()
    """Systems for masses at which the generic one degenerates, each after its condition: {"v": "0",
    "y": "x"} means v = 0 and y = x. The first that applies, in any symmetric order of the arguments, is used.
    Its formulas must hold at all masses, since primes differentiate them: it only pairs them with other states.
    With `by_parts` they need hold only at the condition, and None may stand for a system."""
    definition: Formula | None = None
    """The bold integral in closed form, or in terms of other integrals."""
    by_parts: bool = False
    """In place of a system or a definition: the core finds its equations from its propagators, at each point.
    Beside a `system`, it does so only where the stored equations do not serve."""
    subtracted: tuple[str, ...] = field(default=(), converter=_names)
    """Arguments whose infrared logarithm the definition removes, so that they may be zero."""
    rules: Path | None = None
    """The file of exact identities among its masters, which `loopcore.reduce` reads."""
    contract: int = CONTRACT
    """The version of this contract that the plugin was written for."""

    def __attrs_post_init__(self) -> None:
        if [self.system or self.by_parts or None, self.system_at, self.definition].count(None) != 2:
            raise PluginError(f"{self.name} needs either a system or a definition, or else by_parts")
        if self.by_parts and not self.propagators:
            raise PluginError(f"{self.name} needs its propagators, to be solved by parts")
        if len({*self.arguments, "s", "eps", "qq"}) != len(self.arguments) + 3:
            raise PluginError(f"the arguments of {self.name} must differ from each other and from s, eps and qq")
        if any(sorted(order) != sorted(self.arguments) for order in self.symmetries):
            raise PluginError(f"a symmetry of {self.name} is not an order of its arguments")
        if any(mass not in self.arguments for cut in self.cuts for mass in cut):
            raise PluginError(f"a cut of {self.name} has a mass that is not one of its arguments")
        if self.propagators:
            self._check_propagators()
        for condition, source in self.special_systems:
            if source is None and not self.by_parts:
                raise PluginError(f"a special system of {self.name} is None, which needs by_parts")
            if not {*condition, *condition.values()} <= {*self.arguments, ZERO_MASS}:
                raise PluginError(f"a special system of {self.name} is for a mass that is not one of its arguments")

    def _check_propagators(self) -> None:
        if len(self.propagators) != len(self.arguments):
            raise PluginError(f"{self.name} needs one propagator for each of its arguments")
        if (count := len(self.momenta[0]) - 1) != self.loops:
            raise PluginError(f"{self.name} has {self.loops} loops, but its propagators use {count} loop momenta")
        seen: dict[Momentum, str] = {}
        for mass, momentum in zip(self.arguments, self.momenta, strict=True):
            if not any(momentum[:-1]):
                raise PluginError(f"the line {mass} of {self.name} carries no loop momentum")
            if (other := seen.setdefault(unsigned(momentum), mass)) != mass:
                raise PluginError(
                    f"the lines {other} and {mass} of {self.name} have the same momentum: keep one, since primes and "
                    "partial fractions give the other, or state it by a `definition`, with no `propagators`"
                )

    @cached_property
    def momenta(self) -> tuple[Momentum, ...]:
        """Its propagators, as vectors."""
        try:
            return parse_momenta(self.propagators)
        except ValueError as error:
            raise PluginError(f"a propagator of {self.name} is malformed: {error}") from None

    def __repr__(self) -> str:
        return f"<Topology {self.name}({','.join(self.arguments)})>"

    def masters(self, *masses: object) -> list[Integral]:
        """Its own masters at these squared masses, which are symbols or numbers."""
        self.check_count(len(masses or self.arguments))
        given = dict(zip(self.arguments, map(argument, masses or self.arguments), strict=True))
        return [
            Integral(master.name, tuple(given[name] for name in master.arguments), master.primes)
            for master in self.master_integrals
        ]

    def check_count(self, count: int) -> None:
        if count != len(self.arguments):
            raise InputError(
                f"{self.name} takes {len(self.arguments)} squared masses, "
                f"as in {self.name}({','.join(self.arguments)}), but got {count}"
            )

    @cached_property
    def equations(self) -> System:
        """The system, read when it is first needed. With `system_at`, it is a sample that shows the structure."""
        if self.system_at is not None:
            count = len(self.arguments)
            return self.equations_at([Fraction(n**3 + n + 1) for n in range(1, count + 1)], [0] * count)
        if self.system is None:
            raise PluginError(f"{self.name} stores no equations: it has a definition, or is solved by parts")
        return _load(self.name, self.system)

    def equations_at(self, masses: Sequence[Fraction], primes: Sequence[int]) -> System:
        """The system that holds at these masses."""
        if self.system_at is None:
            return self.equations
        values, counts = (dict(zip(self.arguments, given, strict=True)) for given in (masses, primes))
        return _load(self.name, partial(self.system_at, values, counts))  # type: ignore[arg-type]

    @cached_property
    def special_equations(self) -> list[tuple[Mapping[str, str], Callable[[], System]]]:
        """The special systems, each read when it is first called for."""
        stored = ((condition, source) for condition, source in self.special_systems if source)
        return [(condition, cache(partial(_load, self.name, source))) for condition, source in stored]

    @property
    def linear_counterterms(self) -> Formula:
        """Its counterterms, with no product of integrals that depend on s."""
        return (self.equations.counterterms if self.system else None) or self.counterterms

    @cached_property
    def permutations(self) -> tuple[tuple[int, ...], ...]:
        """The whole symmetry group, as positions of the arguments."""
        generators = [tuple(map(self.arguments.index, order)) for order in self.symmetries]
        group = [tuple(range(len(self.arguments)))]
        for known in group:
            for generator in generators:
                if (product := tuple(known[i] for i in generator)) not in group:
                    group.append(product)
        return tuple(group)

    def canonical_order(self, labels: Sequence[object]) -> tuple[int, ...]:
        """The symmetry that puts one comparable label for each argument in its least order."""
        return min(self.permutations, key=lambda order: [labels[i] for i in order])
