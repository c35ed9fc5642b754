"""A potential in its mass eigenstates. MS-bar renormalization commutes with a constant rotation of the fields."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import permutations
from math import ceil
from typing import Any, NamedTuple

from mpmath import MPContext

from loopcore.errors import InputError
from loopcore.exact.ball import as_fraction
from loopcore.models.model import UNIT, Model, Particle, Spin, Term, Vertex
from loopcore.models.point import Point, decades, point_at, rounded
from loopcore.models.theory import check_minimum, derivatives_of
from loopcore.notation import Exact

_Tensor = dict[tuple[int, ...], Any]


class _Eigenstate(NamedTuple):
    squared_mass: Any
    components: list[Any]


def in_eigenstates(
    model: Model, given: Mapping[str, str], digits: int, more: Sequence[str] = (), field: str | None = None
) -> tuple[Model, Point]:
    """The model with no mixing at tree level, and its numbers, once it is seen to be at its minimum.

    An eigenstate that is more than half one field has its name, and `field` must be such a name.
    """
    point = point_at(model, given, digits, more)
    if model.mass_matrix:
        _check_real(model, point)
    if mixed_pair(model, point):
        model, values = _Rotation(model, given, point).rotated(field)
        point = Point({**point.values, **values}, point.digits)
    check_minimum(model, point)
    if field is not None and field not in model.particles:
        squares = sorted({float(point.values[one.squared_mass].re) for one in model.particles.values()})
        raise InputError(
            f"{field} names no mass eigenstate: the potential mixes it so that none is more than half {field}. "
            f"The squared masses are {', '.join(f'{x:.6g}' for x in squares)}. Write it in fields nearer to them"
        )
    return model, point


def mixed_pair(model: Model, point: Point) -> tuple[str, str] | None:
    return next(((a, b) for (a, b), entry in model.mass_matrix.items() if a != b and point.values[entry]), None)


def _check_real(model: Model, point: Point) -> None:
    terms = [(legs, point.values[entry]) for legs, entry in model.mass_matrix.items()]
    for legs, value in (*terms, *derivatives_of(model, point)):
        if not value.is_real:
            raise InputError(f"the potential must be real, but the coefficient of {'*'.join(legs)} is complex")


class _Rotation:
    """What is below `zero` of its largest part is zero: an eigenvalue, a gap, a component or a coupling.

    That lies the point's digits below any product of ratios of the matrix's entries that a seesaw can make. With numbers
    good to zero^4, an eigenvector is good to zero^3, each component to zero^2 of itself, and a coupling to zero of itself.
    """

    def __init__(self, model: Model, given: Mapping[str, str], point: Point) -> None:
        self.model, self.digits, self.fields = model, point.digits, list(model.particles)
        sizes = [decades(value) for entry in model.mass_matrix.values() if (value := point.values[entry])]
        depth = point.digits + ceil(2 * len(self.fields) * (max(sizes) - min(sizes)))
        self.point = point_at(model, given, 4 * depth)
        self.mp = MPContext()
        self.mp.dps = 4 * depth
        self.zero = self.mp.mpf(10) ** -depth

    def rotated(self, field: str | None) -> tuple[Model, dict[str, Exact]]:
        """Its formulas are mere labels of the values, so that other parameters find its diagrams in the caches."""
        states = [state for space in self._eigenspaces() for state in self._basis(*space, field)]
        names = [self._name(state) or f"eigenstate {n}" for n, state in enumerate(states, 1)]
        values = {f"mass of {name}": self._exact(one.squared_mass) for name, one in zip(names, states, strict=True)}
        particles = {name: Particle(name, name, Spin.SCALAR, 1, f"mass of {name}") for name in names}
        vertices = []
        for places, coupling in self._rotated_couplings([state.components for state in states]):
            legs = tuple(names[place] for place in places)
            values[label := f"vertex of {', '.join(legs)}"] = Exact(0, -1) * self._exact(coupling)
            vertices.append(Vertex(legs, (Term((), UNIT, (label,)),)))
        return Model(self.model.name, particles, tuple(vertices), {}, {}), values

    def _eigenspaces(self) -> Iterator[tuple[Any, list[list[Any]]]]:
        """Each different eigenvalue, with the rows of its projector."""
        places = range(len(self.fields))
        entries = self._tensor((legs, self.point.values[entry]) for legs, entry in self.model.mass_matrix.items())
        values, vectors = self.mp.eigsy(self.mp.matrix([[entries.get((i, j), 0) for j in places] for i in places]))
        noise = self.zero * max(map(abs, values))
        starts = [k for k in places if k == 0 or values[k] - values[k - 1] > noise]
        for start, end in zip(starts, [*starts[1:], len(places)], strict=True):
            columns = vectors[:, start:end]
            yield values[start] * (abs(values[start]) > noise), (columns * columns.T).tolist()

    def _basis(self, squared_mass: Any, projector: list[list[Any]], field: str | None) -> Iterator[_Eigenstate]:
        """The fields' projections, made orthonormal. They keep what symmetry the fields show. That of `field` is first."""
        for _ in range(round(sum(row[j] for j, row in enumerate(projector)))):
            shares = [row[j] for j, row in enumerate(projector)]
            ranks = [
                (name == field and self._is_most(x), float(x)) for name, x in zip(self.fields, shares, strict=True)
            ]
            pivot = ranks.index(max(ranks))
            vector = [x / self.mp.sqrt(shares[pivot]) for x in projector[pivot]]
            yield _Eigenstate(squared_mass, [x * (abs(x) > self.zero) for x in vector])
            projector = [[x - vector[i] * vector[j] for j, x in enumerate(row)] for i, row in enumerate(projector)]

    def _is_most(self, share: Any) -> bool:
        return bool(2 * share - 1 > self.zero)

    def _name(self, state: _Eigenstate) -> str | None:
        return next((name for name, x in zip(self.fields, state.components, strict=True) if self._is_most(x * x)), None)

    def _rotated_couplings(self, rows: list[list[Any]]) -> Iterator[tuple[tuple[int, ...], Any]]:
        tensor = self._tensor(derivatives_of(self.model, self.point))
        bounds = _transformed({key: abs(x) for key, x in tensor.items()}, [list(map(abs, row)) for row in rows])
        for places, coupling in sorted(_transformed(tensor, rows).items()):
            if abs(coupling) > self.zero * bounds[places]:
                yield places, coupling

    def _tensor(self, entries: Iterable[tuple[tuple[str, ...], Exact]]) -> _Tensor:
        """In every order of the indices."""
        return {
            places: self.mp.mpf(value.re.numerator) / value.re.denominator
            for legs, value in entries
            for places in permutations(map(self.fields.index, legs))
            if value
        }

    def _exact(self, number: Any) -> Exact:
        return rounded(Exact(as_fraction(number)), self.digits)


def _transformed(tensor: _Tensor, rows: list[list[Any]]) -> _Tensor:
    """One index at a time. Of a symmetric tensor only the entries with rising indices are needed."""
    for slot in range(max(map(len, tensor), default=0)):
        sums: _Tensor = defaultdict(int)
        for places, value in tensor.items():
            if slot >= len(places):
                sums[places] = value
                continue
            for new in range(places[slot - 1] if slot else 0, len(rows)):
                if component := rows[new][places[slot]]:
                    sums[(*places[:slot], new, *places[slot + 1 :])] += component * value
        tensor = sums
    return tensor
