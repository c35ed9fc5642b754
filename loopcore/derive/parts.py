"""Derives a plugin's exact rules from its propagators, by integration by parts."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import combinations, permutations
from pathlib import Path

from flint import fmpz_mpoly_ctx

from loopcore.algebra.point import Point
from loopcore.algebra.reduction.elimination import Elimination
from loopcore.algebra.reduction.sector import Sector
from loopcore.algebra.rules import Diagram, Relation, RelationTerm, diagram, dumps
from loopcore.algebra.terms import Factor
from loopcore.derive.annihilators import Integrand, Operator
from loopcore.errors import PluginError
from loopcore.exact.ratio import Field
from loopcore.ibp.spans import mask
from loopcore.ibp.symmetry import recognize
from loopcore.notation import Integral
from loopcore.topology.contract import Topology
from loopcore.topology.diagram import Pieces, Symanzik, polynomials
from loopcore.topology.formula import Kind

_Contraction = Callable[[frozenset[int]], Pieces | None]
"""The diagram without these lines, or None where it has no scale."""


def derive_rules(plugin: Sequence[Topology]) -> str:
    """The text of the file of rules for those of a plugin's topologies that have propagators."""
    return dumps({owner.name: _diagram(owner, tuple(plugin)) for owner in plugin if owner.propagators})


def write_rules(plugin: Sequence[Topology]) -> Path:
    """Derive a plugin's rules, write them to the file that its topologies name, and check their masters."""
    paths = {owner.rules for owner in plugin if owner.propagators}
    if len(paths) != 1 or (path := paths.pop()) is None:
        raise PluginError("the topologies with propagators must all name the same file in `rules`")
    path.write_text(derive_rules(plugin), encoding="utf-8")
    for owner in plugin:
        if owner.propagators:
            check_masters(owner)
    return path


def find_masters(owner: Topology) -> list[str]:
    """The masters of a topology with rules at generic masses: those declared that are independent, and any missing."""
    sector, masters = _generic(owner)
    return [_text(owner, sector.integrals[unknown]) for unknown in sorted(masters)]


def check_masters(owner: Topology) -> None:
    sector, masters = _generic(owner)
    problems = [
        f"{_text(owner, sector.integrals[unknown])} {'is missing' if unknown in masters else 'is reducible'}"
        for unknown in sorted(masters ^ set(range(len(sector.declared))))
    ]
    if problems:
        raise PluginError(f"the masters of {owner.name} are not a basis: {'; '.join(problems)}")


def _generic(owner: Topology) -> tuple[Sector, set[int]]:
    field = Field(("s", "eps", *(f"mass {name}" for name in owner.arguments)))
    point = Point(field, [field.zero, *map(field.symbol, field.names[2:])], field.symbol("s"))
    sector = Sector(point, owner, diagram(owner), tuple(range(1, len(point.masses))))
    return sector, Elimination(sector).masters


def _text(owner: Topology, factor: Factor) -> str:
    return str(Integral(factor.name, tuple(owner.arguments[mass - 1] for mass in factor.masses), factor.primes))


def _diagram(owner: Topology, plugin: tuple[Topology, ...]) -> Diagram:
    shape = polynomials(owner)
    if any(shape.relabel(order) != shape for order in owner.permutations):
        raise PluginError(f"the propagators of {owner.name} do not have all of its symmetries")
    if bool(shape.v) != bool(owner.cuts):
        raise PluginError(f"{owner.name} must have cuts if, and only if, it depends on the momentum p")

    @cache
    def without(lines: frozenset[int]) -> Pieces | None:
        if all(lines & term for term in shape.u):  # a whole loop is gone, and what is left has no scale
            return None
        pieces = recognize(owner.momenta, ~mask(lines), plugin) if lines else ((owner.name, tuple(shape.lines)),)
        if pieces is None:
            masses = " and ".join(owner.arguments[line] for line in sorted(lines))
            raise PluginError(f"{owner.name} without the line {masses} is no product of installed topologies: add it")
        return pieces

    integrand = Integrand(shape)
    operators: list[Operator] = []
    for order, weight in [(1, weight) for weight in range(owner.loops)] + [(2, 0)]:
        operators += integrand.new_annihilators(order, weight, operators)
    return Diagram(
        tuple(other.name for other in plugin if other.master_integrals and _belongs(other, owner)),
        recognize(tuple((*momentum[:-1], 0) for momentum in owner.momenta), plugin=plugin),
        (*_in_series(shape, owner.loops, without), *(_transform(operator, without) for operator in operators)),
    )


def _in_series(shape: Symanzik, loops: int, without: _Contraction) -> Iterator[Relation]:
    """A shortcut for a line t that joins the external vertices, and a line w in series with the rest of the diagram.

    By a dispersion relation for the rest, the bubble's identity carries over to the integral f:

        Delta(s,t,w) f(t') = (1 - 2 eps)(t - w - s) f + (w - t - s) P(t') + 2 s dP/ds + 2 (1 - eps)(P - E),

    where P lacks the line w, and E the line t. The annihilators imply it, but only by way of second derivatives,
    whose coefficients are far longer.
    """
    lines = shape.lines
    ring = fmpz_mpoly_ctx.get(("t", len(lines) + 2), "lex")
    *masses, s, eps = ring.gens()
    for joining, series in permutations(lines, 2) if loops > 1 and shape.v else ():
        swap = [{joining: series, series: joining}.get(line, line) for line in lines]
        same_momentum = shape.relabel(swap).u == shape.u and not any({joining, series} <= term for term in shape.u)
        if not (same_momentum and all(joining in term for term in shape.v)):
            continue
        t, w = masses[joining], masses[series]
        dimension = loops * (2 - eps) - len(lines) + 1  # of P
        parts = [  # the missing lines, the line with a prime, and the coefficient
            ((), joining, 4 * t * w - (s - t - w) ** 2),
            ((), None, (1 - 2 * eps) * (t - w - s)),
            ((series,), joining, w - 3 * t - s),
            *(((series,), line, -2 * masses[line]) for line in lines if line not in (joining, series)),
            ((series,), None, 2 * (dimension + 1 - eps)),
            ((joining,), None, 2 * (eps - 1)),
        ]
        yield tuple(
            RelationTerm(int(c), tuple(map(int, powers)), pieces, tuple(int(line == primed) for line in lines))
            for missing, primed, coefficient in parts
            if (pieces := without(frozenset(missing))) is not None
            for powers, c in coefficient.terms()
        )


def _transform(operator: Operator, without: _Contraction) -> Relation:
    """The Laplace transform: (d/dt)^n t^k gives m^n (-d/dm)^k, less the term without the line if k = n - 1."""
    total: Counter[tuple[Pieces, tuple[int, ...], tuple[int, ...]]] = Counter()
    for (powers, ts), c in operator.items():
        bounded = [line for line, t in enumerate(ts) if t == powers[line] - 1]
        for lines in (frozenset(lines) for size in range(3) for lines in combinations(bounded, size)):
            if (pieces := without(lines)) is not None:
                kept, primes = (tuple(n * (i not in lines) for i, n in enumerate(side)) for side in (powers, ts))
                total[pieces, primes, kept] += c * (-1) ** (len(lines) + sum(primes))
    return tuple(RelationTerm(c, powers, pieces, primes) for (pieces, primes, powers), c in sorted(total.items()) if c)


def _belongs(other: Topology, owner: Topology) -> bool:
    """Whether `other` is `owner`, or is defined by its integrals with the same arguments."""
    if other.propagators or other.definition is None:
        return other is owner
    limits = owner.definition.atoms() if owner.definition is not None else []
    return any(
        atom.arguments == other.arguments
        and (atom.name == owner.name if atom.kind == Kind.INTEGRAL else any(atom[:2] == limit[:2] for limit in limits))
        for atom in other.definition.atoms()
    )
