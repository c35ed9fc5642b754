"""Where an expression may be singular, and where those surfaces meet the line of each argument."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from enum import Enum
from fractions import Fraction
from functools import partial
from itertools import pairwise, product
from typing import Any, NamedTuple

from flint import fmpq_mat
from mpmath import MPContext

from loopcore.exact.modular import as_fractions
from loopcore.expressions import trees
from loopcore.ibp.spans import members, spans
from loopcore.notation import CONSTANTS, Call, Exact, Expression, Integral, Loop, Power, Product, Sum, expression_text
from loopcore.notation.calculus import argument_trees, expanded
from loopcore.notation.symbols import KEYS
from loopcore.notation.tree import ONE, distinct_nodes
from loopcore.result import shortened
from loopcore.topology.reading import Subject
from loopcore.topology.registry import topology

Ranges = Mapping[str, tuple[float, float]]
Point = dict[str, Any]

_mp = MPContext()
_mp.prec = 256
_ROUNDING = _mp.mpf(2) ** -160
"""Relative. It is far above that of the arithmetic, and far below that of two doubles."""
_SCAN_STEPS = 16
_NEWTON_STEPS = 24
_ROOT = "<root>"
"""Of a squared mass, which is m^2 - i0."""
_FUNCTIONS = {
    _ROOT: lambda z: _mp.conj(_mp.sqrt(_mp.conj(z))),
    "Pow": _mp.power,
    "log": _mp.log,
    "exp": _mp.exp,
    "re": _mp.re,
    "im": _mp.im,
    "conjugate": _mp.conj,
}
_CONSTANTS = {"pi": _mp.pi, "EulerGamma": _mp.euler, "Catalan": _mp.catalan}


class Kind(Enum):
    THRESHOLD = "a threshold of"
    BRANCH = "a branch point of"
    POLE = "a zero of the denominator"


class Surface(NamedTuple):
    """Where its two sides are equal."""

    left: Expression
    right: Expression
    kind: Kind
    owner: Expression

    def __str__(self) -> str:
        return f"{self.kind.value} {shortened(expression_text(self.owner), 120)}"


class Meeting(NamedTuple):
    """Of a surface with a line along one argument."""

    surface: Surface
    argument: str
    place: Exact
    others: dict[str, float]
    """The other arguments that the surface depends on."""
    is_fixed: bool
    """Whether the place is the same at all their values."""

    def __str__(self) -> str:
        others = ", ".join(f"{name} = {value:.12g}" for name, value in self.others.items())
        return f"{self.surface}, at {self.argument} = {self.place:.12g}" + f" when {others}" * bool(others)


def integrals(tree: Expression) -> Iterator[Integral]:
    """Each with its s and Q^2."""
    for one in dict.fromkeys(node for node in distinct_nodes(tree) if isinstance(node, Integral)):
        whole = trees.completed(one)
        yield from integrals(whole) if isinstance(whole, Call) else [whole]


def meetings(subject: Subject, ranges: Ranges) -> Iterator[Meeting]:
    """Those on the edges of the box of the ranges, and the nearest on the edges' lines, in the complex plane."""
    distinct = {(expression_text(one.left), expression_text(one.right), one.kind): one for one in _all(subject.tree)}
    for surface in distinct.values():
        reached = subject.symbols.reached([surface.left, surface.right])
        own = {name: ends for name, ends in ranges.items() if KEYS.get(name, name) in reached}
        try:
            yield from _meetings(surface, partial(_gap, surface, subject.symbols.definitions), own)
        except LookupError:  # it has eps, an integral or a rare function, and only the samples can show it
            continue


def _all(tree: Expression) -> Iterator[Surface]:
    for integral in integrals(tree):
        yield from _of_integral(integral)
    yield from _of_functions(tree)


def _of_functions(tree: Expression) -> Iterator[Surface]:
    for node in distinct_nodes(tree):
        match node:
            case Power(base, exponent) if exponent < 0:
                yield from (Surface(factor, Exact(), Kind.POLE, factor) for factor in _factors(base))
            case Call("log" | "Pow" | "Abs", (z, *_)):
                yield from (Surface(factor, Exact(), Kind.BRANCH, node) for factor in _factors(z))
            case Call("polylog", (_, z)):
                yield Surface(z, ONE, Kind.BRANCH, node)
            case Call() if (formula := expanded(node)) is not None:
                yield from (one._replace(owner=node) for one in _of_functions(formula))


def _factors(tree: Expression) -> list[Expression]:
    """They have its zeros and poles as simple zeros."""
    if isinstance(tree, Product):
        return [factor for part in tree.factors for factor in _factors(part)]
    return _factors(tree.base) if isinstance(tree, Power) else [tree]


def _of_integral(integral: Integral) -> Iterator[Surface]:
    *masses, qq = argument_trees(integral)
    cuts = _cuts(integral)
    s = masses.pop() if cuts or isinstance(integral, Loop) else Exact()
    shown = Call(integral.name, tuple(masses))
    for scale in (*masses, qq):
        yield from (Surface(factor, Exact(), Kind.BRANCH, shown) for factor in _factors(scale))
    for cut in cuts:
        roots = (Product((share, Call(_ROOT, (masses[i],)))) for i, share in cut.items() if masses[i] != 0)
        yield Surface(s, Power(Sum(tuple(sorted(roots, key=expression_text))), 2), Kind.THRESHOLD, shown)


def _cuts(integral: Integral) -> list[dict[int, Exact]]:
    """For each line of each cut, the size of its factor in the sum of their momenta that is p."""
    if not isinstance(integral, Loop):
        owner = topology(integral.name)
        return [{owner.arguments.index(mass): ONE for mass in cut} for cut in owner.cuts]
    lines = [i for i, power in enumerate(integral.powers) if power > 0]
    found = []
    for cut in spans(tuple(integral.momenta[i] for i in lines)).cuts if lines else ():
        own = [lines[i] for i in members(cut)]
        solved, _ = fmpq_mat([*(integral.momenta[i] for i in own), (*[0] * integral.loops, 1)]).transpose().rref()
        found.append({i: Exact(abs(row[-1])) for i, row in zip(own, as_fractions(solved), strict=False)})
    return found


def _gap(surface: Surface, definitions: Mapping[str, Expression], point: Point) -> Any:
    """Exactly 0 where only rounding parts the two sides, and NaN where one is infinite."""
    given = {KEYS.get(name, name): _mp.convert(value) for name, value in point.items()}

    def value(tree: Expression) -> Any:
        match tree:
            case Exact():
                a, b, c, d = tree.key
                return _mp.mpc(_mp.mpf(a) / b, _mp.mpf(c) / d) if c else _mp.mpf(a) / b
            case str():
                return given[tree] if tree in given else named(tree)
            case Sum(terms):
                return _mp.fsum(map(value, terms))
            case Product(factors):
                return _mp.fprod(map(value, factors))
            case Power(base, exponent):
                return value(base) ** exponent
            case Call(name, arguments):
                formula = expanded(tree)
                return _FUNCTIONS[name](*map(value, arguments)) if formula is None else value(formula)
        raise LookupError(tree)

    def named(name: str) -> Any:
        return value(definitions[name]) if name in definitions else +_CONSTANTS[CONSTANTS[name]]

    try:
        left, right = value(surface.left), value(surface.right)
    except ZeroDivisionError:
        return _mp.nan
    return _mp.zero if abs(left - right) < _ROUNDING * abs(left) else left - right


def _meetings(surface: Surface, gap: Callable[[Point], Any], ranges: Ranges) -> Iterator[Meeting]:
    for name, (low, high) in ranges.items():
        rest = {other: ends for other, ends in ranges.items() if other != name}
        corners = [dict(zip(rest, ends, strict=True)) for ends in product(*rest.values())]
        inside = {other: a + (b - a) / (2 + 2**-0.5 + j) for j, (other, (a, b)) in enumerate(rest.items())}
        for others in [*corners, inside] if rest else corners:
            for zero in _zeros(partial(_along, gap, others, name), _mp.mpf(low), _mp.mpf(high)):
                is_fixed = all(_is_zero(partial(_along, gap, other, name), zero) for other in (*corners, inside))
                yield Meeting(surface, name, _exact(zero), others, is_fixed)


def _along(gap: Callable[[Point], Any], others: Point, name: str, x: Any) -> Any:
    return gap({**others, name: x})


def _is_zero(gap: Callable[[Any], Any], x: Any) -> bool:
    return bool(abs(gap(x)) <= _mp.sqrt(_ROUNDING) * abs(gap(x + (x or 1) / 1024)))


def _zeros(gap: Callable[[Any], Any], low: Any, high: Any) -> list[Any]:
    """None if it vanishes all along the line, as on shell."""
    if not gap(low + (high - low) / _mp.pi) and not gap(high + (abs(high) or 1) / _mp.pi):
        return []
    grid = sorted({*_mp.linspace(low, high, _SCAN_STEPS + 1)[:-1], high, _mp.zero})
    values = list(map(gap, grid))
    found = [x for x, value in zip(grid, values, strict=True) if not value]
    for (a, first), (b, second) in pairwise(zip(grid, values, strict=True)):
        if not (first.imag or second.imag) and first.real * second.real < 0:
            found.append(_mp.findroot(lambda x: gap(x).real, (a, b), solver="ridder", verify=False, maxsteps=99))
    found += (zero for end in (low, high) if (zero := _secant(gap, end, end + (abs(end) or 1) / 2**20)) is not None)
    return [zero for zero in found if _is_zero(gap, zero)]  # a pole changes the sign too


def _secant(gap: Callable[[Any], Any], a: Any, b: Any) -> Any:
    scale, first, second = abs(b), gap(a), gap(b)
    for _ in range(_NEWTON_STEPS):
        if first == second or not _mp.isfinite(second - first):
            break
        a, b, first = b, b - second * (b - a) / (second - first), second
        b = b if abs(b) > _ROUNDING * scale else _mp.zero
        if not (second := gap(b)) or abs(b - a) < _ROUNDING * abs(b):
            return b
    return None


def _exact(z: Any) -> Exact:
    """A double stays one, whatever rounding has added."""
    unit = Fraction(2) ** (int(_mp.mag(z)) - 128) if z else Fraction(1)
    parts: Sequence[int] = [int(_mp.nint(part * unit.denominator / unit.numerator)) for part in (z.real, z.imag)]
    return Exact(parts[0] * unit, parts[1] * unit)
