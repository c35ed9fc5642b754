"""Exact formulas: sums of products of atoms, with rational coefficients and integer powers.

Plugins state counterterms, equations and boundary values with these. They are far lighter than
SymPy expressions, which a numerical call never loads.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from enum import IntEnum
from fractions import Fraction
from math import prod
from typing import NamedTuple

ZERO_MASS = "0"


class Kind(IntEnum):
    """What an atom stands for."""

    HYPERGEOMETRIC = -2  # 3F2(1, a, b; c, d; 1), with the marks n, m of each parameter n + m eps
    ZETA = -1  # zeta(marks[0])
    EPS_POLYNOMIAL = 0  # the sum of marks[n] eps^n, with marks[0] not 0
    GAMMA = 1  # Gamma(1 + b eps) exp(b eps EulerGamma), with marks = (1, b)
    SYMBOL = 2  # s, eps or a squared mass
    SCALE = 3  # (Q^2 / arguments[0])^eps, which is 0 at zero mass
    VACUUM = 4  # a bold integral at s = 0
    INTEGRAL = 5  # a bold integral
    STATE = 6  # an unknown of a topology's system; marks tell the unknowns apart


INTEGRALS = (Kind.INTEGRAL, Kind.VACUUM)


class Atom(NamedTuple):
    """An indivisible factor. `primes` counts derivatives by each argument, `ds` those by s."""

    kind: Kind
    name: str = ""
    arguments: tuple[str, ...] = ()
    marks: tuple[int, ...] = ()
    primes: tuple[int, ...] = ()
    ds: int = 0


Rational = int | Fraction
Monomial = tuple[tuple[Atom, int], ...]


def monomial(factors: Iterable[tuple[Atom, int]]) -> Monomial:
    """The sorted product of the factors, with like atoms merged."""
    powers: dict[Atom, int] = {}
    for atom, power in factors:
        powers[atom] = powers.get(atom, 0) + power
    return tuple(sorted(powers.items() if all(powers.values()) else [item for item in powers.items() if item[1]]))


class Formula:
    """An immutable sum of terms. Build one with +, -, *, / and ** from atoms and rationals."""

    __slots__ = ("_atoms", "_by_masses", "_divisors", "terms")

    def __init__(self, terms: Iterable[tuple[Monomial, Rational]] = ()) -> None:
        listed = list(terms)
        total = dict(listed)
        if len(total) < len(listed):
            total = {}
            for factors, coefficient in listed:
                known = total.get(factors)
                total[factors] = coefficient if known is None else known + coefficient
        self.terms: Mapping[Monomial, Rational] = (
            total if all(total.values()) else {k: c for k, c in total.items() if c}
        )
        self._atoms: tuple[Atom, ...] | None = None
        self._by_masses: dict[Monomial, list[tuple[Monomial, Rational]]] | None = None

    @staticmethod
    def of(value: Formula | Atom | Rational) -> Formula:
        if isinstance(value, Formula):
            return value
        if isinstance(value, Atom):
            return Formula([(((value, 1),), 1)])
        if isinstance(value, int | Fraction):
            return Formula([((), value)])
        raise TypeError(f"formulas are exact: use an int or a Fraction, not {value!r}")

    @staticmethod
    def sum(parts: Iterable[Formula]) -> Formula:
        return Formula(term for part in parts for term in part.terms.items())

    @property
    def atom(self) -> Atom:
        """The atom, when the formula is nothing more."""
        match list(self.terms.items()):
            case [(((atom, 1),), 1)]:
                return atom
        raise ValueError(f"expected a single symbol or integral, not {self}")

    def atoms(self) -> list[Atom]:
        if self._atoms is None:
            factors = set().union(*self.terms)
            self._divisors = {atom for atom, power in factors if power < 0}
            self._atoms = tuple(sorted({atom for atom, _ in factors}))
        return list(self._atoms)

    def divides_by(self, symbol: Formula) -> bool:
        return (atom := symbol.atom) in self.atoms() and atom in self._divisors

    def __add__(self, other: Formula | Rational) -> Formula:
        return Formula.sum((self, Formula.of(other)))

    __radd__ = __add__

    def __neg__(self) -> Formula:
        return Formula((factors, -c) for factors, c in self.terms.items())

    def __sub__(self, other: Formula | Rational) -> Formula:
        return self + -other

    def __rsub__(self, other: Rational) -> Formula:
        return -self + other

    def __mul__(self, other: Formula | Rational) -> Formula:
        right = Formula.of(other).terms.items()
        return Formula((monomial(a + b) if a and b else a or b, c * d) for a, c in self.terms.items() for b, d in right)

    __rmul__ = __mul__

    def __pow__(self, power: int) -> Formula:
        if power < 0:
            return self._inverse() ** -power
        result = self if power else Formula.of(1)
        for _ in range(power - 1):
            result *= self
        return result

    def __truediv__(self, other: Formula | Rational) -> Formula:
        return self * Formula.of(other)._inverse()

    def __rtruediv__(self, other: Rational) -> Formula:
        return self._inverse() * other

    def _inverse(self) -> Formula:
        if len(self.terms) != 1:
            raise ValueError(f"a formula can divide only by a single term, not by {self}")
        ((factors, c),) = self.terms.items()
        return Formula([(tuple((atom, -power) for atom, power in factors), 1 / Fraction(c))])

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Formula | int | Fraction):
            return NotImplemented
        return self.terms == Formula.of(other).terms

    def __hash__(self) -> int:
        return hash((len(self.terms), *self.atoms()))

    def diff(self, variable: Formula | str, times: int = 1) -> Formula:
        """The derivative by s or by a squared mass."""
        name = variable if isinstance(variable, str) else variable.atom.name
        result = self
        for _ in range(times):
            result = result.derived(lambda atom: _slope(atom, name))
        return result

    def derived(self, slope: Callable[[Atom], Formula]) -> Formula:
        """By the product rule, from the derivative of each atom."""
        slopes = {atom: slope(atom).terms.items() for atom in self.atoms()}
        return Formula(
            (monomial((*factors, (atom, -1), *extra)), c * power * d)
            for factors, c in self.terms.items()
            for atom, power in factors
            for extra, d in slopes[atom]
        )

    def replace(self, image: Callable[[Atom], Formula | None]) -> Formula:
        """Put `image(atom)` for each atom; None keeps the atom."""
        images = {atom: new for atom in self.atoms() if (new := image(atom)) is not None}
        if not images:
            return self
        kept: dict[Monomial, list[tuple[Monomial, Rational]]] = {}
        for factors, c in self.terms.items():
            replaced = tuple([item for item in factors if item[0] in images])
            rest = tuple([item for item in factors if item not in replaced]) if replaced else factors
            kept.setdefault(replaced, []).append((rest, c))
        return Formula.sum(
            prod((images[atom] ** power for atom, power in replaced), start=Formula(terms))
            for replaced, terms in kept.items()
        )

    def rename(self, masses: Mapping[str, str]) -> Formula:
        """Rename squared masses. A term with a positive power of `ZERO_MASS`, or its scale, drops out."""
        images = {atom: rename_atom(atom, masses) for atom in self.atoms() if atom.kind >= Kind.SYMBOL}
        vanishing = {atom for atom, new in images.items() if new in _VANISHING}
        terms = []
        for named, others in self._grouped().items():
            if not (vanishing and any(power > 0 and atom in vanishing for atom, power in named)):
                renamed = monomial([(images[atom], power) for atom, power in named])
                terms += [(factors + renamed, c) for factors, c in others]
        return Formula(terms)

    def _grouped(self) -> dict[Monomial, list[tuple[Monomial, Rational]]]:
        """The terms by their factors that can hold a mass, which sort last. A plugin's formulas are renamed often."""
        if self._by_masses is None:
            groups: dict[Monomial, list[tuple[Monomial, Rational]]] = {}
            for factors, c in self.terms.items():
                count = sum(atom.kind < Kind.SYMBOL for atom, _ in factors)
                groups.setdefault(factors[count:], []).append((factors[:count], c))
            self._by_masses = groups
        return self._by_masses

    def __repr__(self) -> str:
        def product(factors: Monomial, c: Rational) -> str:
            parts = [atom_text(atom) + (f"^{power}" if power != 1 else "") for atom, power in factors]
            return ("-" if c < 0 else "") + "*".join(parts if abs(c) == 1 and parts else [str(abs(c)), *parts])

        return " + ".join(product(*term) for term in sorted(self.terms.items())).replace("+ -", "- ") or "0"


_VANISHING = (Atom(Kind.SYMBOL, ZERO_MASS), Atom(Kind.SCALE, arguments=(ZERO_MASS,)))


def rename_atom(atom: Atom, masses: Mapping[str, str]) -> Atom:
    if atom.kind == Kind.SYMBOL:
        return Atom(Kind.SYMBOL, masses.get(atom.name, atom.name))
    if not atom.arguments:
        return atom
    return Atom(atom.kind, atom.name, tuple(masses.get(name, name) for name in atom.arguments), *atom[3:])


def collected(formula: Formula, is_chosen: Callable[[Atom], bool]) -> dict[Monomial, Formula]:
    """The coefficient of each product of the chosen atoms."""
    terms: dict[Monomial, list[tuple[Monomial, Rational]]] = {}
    for factors, c in formula.terms.items():
        chosen = tuple(item for item in factors if is_chosen(item[0]))
        terms.setdefault(chosen, []).append((tuple(item for item in factors if item not in chosen), c))
    return {chosen: Formula(found) for chosen, found in terms.items()}


def by_power(formula: Formula, variable: Formula) -> dict[int, Formula]:
    """The coefficient of each power of the variable."""
    parts = collected(formula, variable.atom.__eq__)
    return dict(sorted((power[0][1] if power else 0, c) for power, c in parts.items()))


def atom_text(atom: Atom) -> str:
    """The atom in the paper's notation, as far as it has one."""
    if atom.kind == Kind.SYMBOL:
        return atom.name
    if atom.kind == Kind.ZETA:
        return f"zeta({atom.marks[0]})"
    if atom.kind == Kind.HYPERGEOMETRIC:
        parameters = (n + m * eps for n, m in zip(atom.marks[::2], atom.marks[1::2], strict=True))
        return "3F2(1, {}, {}; {}, {}; 1)".format(*parameters)
    if atom.kind == Kind.SCALE:
        return f"(qq/{atom.arguments[0]})^eps"
    if atom.kind in (Kind.EPS_POLYNOMIAL, Kind.GAMMA):
        inside = Formula.sum(c * eps**n for n, c in enumerate(atom.marks))
        return f"{'Gamma' if atom.kind == Kind.GAMMA else ''}({inside})"
    arguments = ",".join(name + "'" * count for name, count in zip(atom.arguments, atom.primes, strict=True))
    marks = f"<{''.join(map(str, atom.marks))}>" if atom.kind == Kind.STATE else ""
    return f"{'d/ds ' * atom.ds}{atom.name}{marks}({arguments}){'|s=0' if atom.kind == Kind.VACUUM else ''}"


def _slope(atom: Atom, name: str) -> Formula:
    if atom.kind == Kind.SYMBOL:
        return Formula.of(int(atom.name == name))
    if atom.kind == Kind.SCALE:
        return -eps * Formula.of(atom) / symbols(name)[0] if name in atom.arguments else Formula()
    if name == "s":
        return Formula.of(atom._replace(ds=atom.ds + 1)) if atom.kind >= Kind.INTEGRAL else Formula()
    return Formula.sum(
        Formula.of(atom._replace(primes=(*atom.primes[:i], atom.primes[i] + 1, *atom.primes[i + 1 :])))
        for i, argument in enumerate(atom.arguments)
        if argument == name
    )


def symbols(names: str) -> tuple[Formula, ...]:
    """Squared masses, from their names separated by spaces."""
    return tuple(Formula.of(Atom(Kind.SYMBOL, name)) for name in names.split())


s, eps = symbols("s eps")


def _call(kind: Kind, name: str, masses: Iterable[Formula], marks: tuple[int, ...] = ()) -> Formula:
    arguments = tuple(mass.atom.name if mass else ZERO_MASS for mass in masses)
    return Formula.of(Atom(kind, name, arguments, marks, (0,) * len(arguments)))


def integrals(names: str) -> tuple[Callable[..., Formula], ...]:
    """Bold integrals of any plugin, by name: `A, S = integrals("A S")`, then `A(x) * S(x, y, z)`."""

    def named(name: str) -> Callable[..., Formula]:
        return lambda *masses: _call(Kind.INTEGRAL, name, masses)

    return tuple(named(name) for name in names.split())


def state(topology: str, masses: Iterable[Formula], marks: Iterable[int]) -> Formula:
    """An unknown of a topology's system.

    The first marks belong to the arguments, one each, and a symmetry permutes them along with
    the arguments. Any further marks stay in place.
    """
    return _call(Kind.STATE, topology, masses, tuple(marks))


def at_zero(formula: Formula) -> Formula:
    """The formula at s = 0."""

    def image(atom: Atom) -> Formula | None:
        if atom.kind == Kind.INTEGRAL:
            return Formula.of(atom._replace(kind=Kind.VACUUM))
        return Formula() if atom == s.atom else None

    return formula.replace(image)


def scale(mass: Formula) -> Formula:
    """(Q^2 / mass)^eps."""
    return Formula.of(Atom(Kind.SCALE, arguments=(mass.atom.name,)))


def gamma(a: int, b: int) -> Formula:
    """Gamma(a + b eps) exp(b eps EulerGamma): the exponential is the factor in Q^2 = 4 pi e^-gamma mu^2."""
    result = Formula.of(Atom(Kind.GAMMA, marks=(1, b)) if b else 1)
    for n in range(1, a):
        result *= eps_polynomial(n, b)
    for n in range(a, 1):
        result /= eps_polynomial(n, b)
    return result


def zeta(n: int) -> Formula:
    """Riemann's zeta(n), for n > 1."""
    return Formula.of(Atom(Kind.ZETA, marks=(n,)))


def hypergeometric(a: tuple[int, int], b: tuple[int, int], c: tuple[int, int], d: tuple[int, int]) -> Formula:
    """3F2(1, a, b; c, d; 1), where (n, m) is n + m eps. At eps = 0, c, d and c + d - a - b - 1 must be positive."""
    return Formula.of(Atom(Kind.HYPERGEOMETRIC, marks=(*a, *b, *c, *d)))


def eps_polynomial(*coefficients: int) -> Formula:
    """c0 + c1 eps + ... as a single factor, so that a formula may divide by it."""
    powers = [n for n, c in enumerate(coefficients) if c]
    if len(powers) < 2:
        return Formula.sum(coefficients[n] * eps**n for n in powers)
    return eps ** powers[0] * Formula.of(Atom(Kind.EPS_POLYNOMIAL, marks=coefficients[powers[0] : powers[-1] + 1]))
