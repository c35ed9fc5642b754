"""The systems of a kite with a bubble for one line: the generic one, and those for special masses."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from itertools import combinations
from pathlib import Path

from attrs import evolve

from loopcore.derive.declaration import plugin_source
from loopcore.derive.insertion import boundary
from loopcore.derive.insertion.closure import Closed, Ring, Row, close, determinant
from loopcore.derive.insertion.fourier import Fourier, by_state, tidy
from loopcore.derive.insertion.patterns import Condition, cover, singularities
from loopcore.derive.insertion.product import dilate
from loopcore.derive.insertion.relations import BASIC, UNKNOWN, Relations, unknown
from loopcore.derive.insertion.weights import T, Weights, dimension
from loopcore.derive.kite_equation import Named
from loopcore.errors import PluginError
from loopcore.ibp.spans import spans, subsets
from loopcore.ibp.symmetry import recognize
from loopcore.topology.contract import Topology
from loopcore.topology.formula import Atom, Formula, Kind, by_power, s, symbols
from loopcore.topology.registry import topology
from loopcore.topology.system import System

_KEPT = 5
"""The first of `BASIC` may be states."""
_EMPTY_POWERS = 4
"""So many above the highest of a state are given as zero."""
_FIRST_MARK = 3
"""The last marks below this are those of the integral and of the products."""


def insertion_files(owner: Topology, kite: Sequence[Formula | None], vacuum: Sequence[Named]) -> dict[str, str]:
    """The text of each file of the plugin for a topology from `derive_topology`, by name: its module and its systems.

    `kite` and `vacuum` are as for `kite`, with None for the line that is a bubble of the other two arguments.
    """
    derivation = _Derivation(owner, [mass or T for mass in kite], vacuum)
    files, sources = {}, []
    for condition, closed in cover(owner, derivation.ring, derivation.closed):
        name = ("_".join(a + b for a, b in condition.items()) or "equations") + ".json"
        sources.append((condition, Path(name) if closed else None))
        if closed:
            files[name] = derivation.system(condition, closed).dumps()
    *special, (_, generic) = sources
    return files | {"__init__.py": plugin_source(evolve(owner, system=generic, special_systems=special))}


def _subtopologies(owner: Topology) -> list[Atom]:
    whole = spans(owner.momenta)
    sectors = (lines for lines in subsets(whole.all) if lines != whole.all and whole.loops_of(lines) == owner.loops)
    return sorted(
        {
            Atom(Kind.INTEGRAL, name, tuple(owner.arguments[i] for i in lines), primes=(0,) * len(lines))
            for sector in sectors
            for name, lines in recognize(owner.momenta, sector, (owner,)) or ()
            if topology(name).cuts
        }
    )


class _Derivation:
    def __init__(self, owner: Topology, kite: Sequence[Formula], vacuum: Sequence[Named]) -> None:
        masses = symbols(" ".join(owner.arguments))
        bubble = [mass for mass in masses if mass not in kite]
        if len(bubble) != 2 or kite.count(T) != 1:
            raise PluginError(f"name four lines of the kite in {owner.name}, and None for its bubble")
        self.owner, self.ring, self._weights = owner, Ring(owner.arguments), Weights(*bubble)
        self._relations = Relations(owner, Fourier(_subtopologies(owner)), kite, self._weights, vacuum)
        self._pool: list[Callable[[], Formula]] = []
        formulas = self._relations.generic()
        self._rows = [self._row(formula, partial(Formula.of, formula)) for formula in formulas]
        self._expansions = boundary.expansions(self._relations, formulas, masses)
        self._sources = cache(self._sources)  # type: ignore[method-assign]

    def closed(self, condition: Condition) -> Closed | None:
        """With the states that leave the fewest masses at which it degenerates."""
        rows = [self.ring.renamed(row, condition) for row in self._rows]
        for identity in self._identities(condition):
            rows += [row := self._row(identity), self.ring.dilated(row, 0)]
        return self._best(condition, rows) or self._best(
            condition,
            rows + [self.ring.renamed(self._row(*one), condition) for one in self._relations.degenerate(condition)],
        )

    def _best(self, condition: Condition, rows: Sequence[Row]) -> Closed | None:
        others = (chosen for count in range(_KEPT) for chosen in combinations(range(1, _KEPT), count))
        growths = ({i: dimension(BASIC[i]) for i in (0, *chosen)} for chosen in others)
        found = [closed for growth in growths if (closed := close(self.ring, rows, growth, len(self._expansions[0])))]
        return min(found, key=lambda closed: self._cost(condition, closed), default=None)

    def system(self, condition: Condition, closed: Closed) -> System:
        """Each moment is multiplied by the power of s that makes it grow as fast as the others."""
        top = max(closed.growth.values())
        states = {i: self._state(i, top - growth) for i, growth in closed.growth.items()}
        moments = {i: states[i] / s ** (top - growth) for i, growth in closed.growth.items()}
        equations = {
            state.atom: self._equation(row, moments, condition)
            for state, row in zip(states.values(), closed.rows, strict=True)
        }
        values = {
            (state.atom, power + top - closed.growth[i]): regions
            for i, state in states.items()
            for power, regions in list(self._expansions[i].items())[: closed.depth]
        }
        integral = self._state(0, 0)
        if top:
            equations[integral.atom] = s ** (top + 1) * (integral - moments[0]).diff(s)
            values[integral.atom, 0] = self._expansions[0][0]
        for state, power in list(values):  # the sources cancel above, and their rounding errors would outgrow a state
            values |= {(state, n): values.get((state, n), {}) for n in range(power, power + _EMPTY_POWERS + 1)}
        if not all(boundary.is_complete(c) for regions in values.values() for c in regions.values()):
            raise PluginError(f"the relations of {self.owner.name} leave a boundary value open")
        given = {key: {k: c.rename(condition) for k, c in regions.items()} for key, regions in values.items()}
        singular = map(self.ring.formula, singularities(self.owner, self.ring, condition, closed))
        own = System(integral, equations, given, singularities=tuple(singular))
        return own if condition else self._with_products(own)

    def _with_products(self, own: System) -> System:
        product = self._relations.moments.product
        products = product.system()
        return evolve(
            own,
            equations={**own.equations, **products.equations},
            boundary={**own.boundary, **products.boundary},
            counterterms=product.linear(self.owner.counterterms),
        )

    def _identities(self, condition: Condition) -> Iterator[Formula]:
        """Among the weights, where the masses of the bubble are equal or zero."""
        y, z = (mass.rename(condition) for mass in (self._weights.y, self._weights.z))
        if y == z or not (y and z):
            yield unknown(2) - (y + z) * unknown(1) * (y != z)
        if not (y or z):
            yield unknown(1)

    def _cost(self, condition: Condition, closed: Closed) -> tuple[int, ...]:
        whole = determinant(self.ring, closed)
        degenerate = self.ring.coefficient(whole, int(whole.degrees()[0])).factor()[1]
        apparent = sum(int(factor.degrees()[0]) for factor in singularities(self.owner, self.ring, condition, closed))
        size = sum(row.size for row in closed.rows)
        return apparent, closed.depth, sum(int(factor.total_degree()) for factor, _ in degenerate), size

    def _row(self, formula: Formula, sources: Callable[[], Formula] | None = None) -> Row:
        """Adds the relation to the pool, unless it has no other terms."""
        own = {state: c for state, c in by_state(formula).items() if state and state.name == UNKNOWN}
        terms = {(state.marks[0], state.ds): self.ring.of(c / s**state.ds) for state, c in own.items()}
        if sources is None:
            return Row(terms, {})
        self._pool.append(sources)
        return Row(terms, {(len(self._pool) - 1, 0): self.ring.one})

    def _state(self, number: int, power: int) -> Formula:
        """s^power times a moment."""
        lines = (0,) * len(self.owner.arguments)
        marks = (*lines, _FIRST_MARK + number, power) if number or power else (*lines, 0)
        return Formula.of(Atom(Kind.STATE, self.owner.name, self.owner.arguments, marks, lines))

    def _sources(self, number: int, order: int) -> Formula:
        if order:
            return dilate(self._sources(number, order - 1))
        return self._pool[number]().replace(lambda atom: Formula() if atom.name == UNKNOWN else None)

    def _equation(self, row: Row, moments: dict[int, Formula], condition: Condition) -> Formula:
        own = Formula.sum(
            self.ring.formula(c) * (dilate(moments[i]) if order else moments[i]) for (i, order), c in row.terms.items()
        )
        parts = (self.ring.formula(c) * self._sources(*column).rename(condition) for column, c in row.recipe.items())
        name, arguments = self.owner.name, self.owner.arguments
        sources = tidy(Formula.sum(parts)).replace(
            lambda atom: Formula.of(atom._replace(arguments=arguments)) if atom.name == name else None
        )
        return (own + sources) / s ** min(by_power(own + sources, s))
