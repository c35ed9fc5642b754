"""Evaluates a list of expressions together, and takes the limit where one is singular only as it is written."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from collections.abc import Set as AbstractSet
from fractions import Fraction
from functools import partial
from math import ceil
from random import Random

from mpmath import libmp

from loopcore.errors import DivergentIntegral, InputError, LoopError, PrecisionError, SingularPoint, raised
from loopcore.exact.ball import BITS_PER_DIGIT, magnitude
from loopcore.expressions import trees
from loopcore.expressions.binding import Binder
from loopcore.expressions.leaves import Source
from loopcore.expressions.readings import refuse_two_readings
from loopcore.expressions.sizes import unevenness
from loopcore.expressions.summation import SPARE_DIGITS, Summation, source_for
from loopcore.notation import Call, Exact, Expression, Integral, Loop, Sum, Symbols, expression_text, leaves
from loopcore.notation.calculus import without_bold_marks
from loopcore.notation.limits import check_value
from loopcore.notation.names import MOMENTUM, SCALE, ZERO
from loopcore.notation.tokens import about
from loopcore.notation.tree import integrals_in, nodes
from loopcore.result import Result, shortened
from loopcore.solve.choice import subtracted_name
from loopcore.solve.driver import as_results
from loopcore.solve.limits import limit
from loopcore.solve.precision import Series
from loopcore.solve.request import Request
from loopcore.solve.zeros import LEAST_POLE_MARGIN, Inputs
from loopcore.topology.reading import Subject

Outcome = dict[int, Result] | LoopError
_LABEL_LENGTH = 200
_NUMBER_BITS = 256
_OF_WHOLE_NUMBERS = ("Pow", "polylog", "zeta")


def outcomes(subjects: Sequence[Subject], request: Request, is_checked: bool = False) -> list[Outcome]:
    """By power of eps. Each subject has its own s and Q^2.

    One that diverges or falls short of its digits gives the cause. A mistake in the input is raised.
    With `is_checked`, an earlier call has shown that they have one reading each.
    """
    request = request.checked()
    try:
        if request.order is not None:
            return _solved(subjects, request)[1]
        return _renormalized(subjects, request, is_checked)
    except RecursionError:
        raise InputError("the functions in the expression nest too deeply") from None


def _renormalized(subjects: Sequence[Subject], request: Request, is_checked: bool) -> list[Outcome]:
    """A `Loop` with counterterms is renormalized, unless it is marked as bold or may be meant so."""
    written = {id(tree): tree for tree, _, _ in subjects}
    plain = {key: without_bold_marks(tree, keeps_eps=False) for key, tree in written.items()}
    jobs, found = _solved([one._replace(tree=plain[id(one.tree)]) for one in subjects], request)
    checked, marked = set(), []
    for i, (subject, job, outcome) in enumerate(zip(subjects, jobs, found, strict=True)):
        is_marked = plain[id(subject.tree)] is not subject.tree
        key = (id(subject.tree), *(item for item in subject.symbols.definitions.items() if item[0] != MOMENTUM))
        if isinstance(outcome, LoopError) or (not is_marked and (is_checked or key in checked)):
            continue
        if (names := job.subtracted_names()) and is_marked:
            marked.append(i)
        elif names and len(integrals_in(subject.tree)) > 1:  # one alone has no pole that could cancel
            checked.add(key)  # the points of a scan share one check
            refuse_two_readings(
                outcome[0], names, partial(_bold, subject, request._replace(is_finite=not job.is_limit))
            )
    if marked:
        for i, outcome in zip(marked, _solved([subjects[i] for i in marked], request)[1], strict=True):
            found[i] = outcome
    return found


def _solved(subjects: Sequence[Subject], request: Request) -> tuple[list[_Job], list[Outcome]]:
    forms: dict[int, tuple[Expression, str]] = {}
    for tree, symbols, label in subjects:
        if id(tree) not in forms:
            forms[id(tree)] = trees.slope(tree, "s", symbols, request.ds) if request.ds else tree, label or _label(tree)
    jobs = [_Job(*forms[id(tree)], symbols, request) for tree, symbols, _ in subjects]
    source = source_for([job.summation for job in jobs if isinstance(job.summation, Summation)], request)
    return jobs, [job.outcome(source) for job in jobs]


def _bold(subject: Subject, request: Request, digits: int, order: int) -> Outcome:
    return _solved([subject], request._replace(digits=digits, order=order))[1][0]


def number(tree: Expression, symbols: Symbols, what: str) -> Exact:
    """The value of a coefficient, to a few dozen digits if it is irrational. `what` names it in an error."""
    with about(what):
        return check_value(Binder.of(tree, symbols, False, _NUMBER_BITS, 1).number(tree)[0])


def _label(tree: Expression) -> str:
    start = Sum(tree.terms[:_LABEL_LENGTH]) if isinstance(tree, Sum) else tree
    return shortened(expression_text(start), _LABEL_LENGTH)


class _Job:
    def __init__(self, tree: Expression, label: str, symbols: Symbols, request: Request) -> None:
        self.tree, self.label, self.symbols, self.request = tree, label, symbols, request
        self.summation: Summation | LoopError
        try:
            self.summation = Summation(tree, symbols, label, request)
        except (SingularPoint, PrecisionError) as error:
            self.summation = error
        self._nearby: Summation | None = None
        """The last one on the way to a limit."""
        self._moved: set[str] = set()
        """The symbols in which the limit is taken."""

    def outcome(self, source: Source) -> Outcome:
        try:
            try:
                series = self._solved(raised(self.summation), source)
            except DivergentIntegral as error:
                if isinstance(self.summation, Summation) and self._stays_infinite(self.summation):
                    raise
                series = self._limit(error, error.names)
            except PrecisionError as error:
                if not (isinstance(self.summation, Summation) and self.summation.divides_by_zero):
                    raise
                series = self._limit(error, self._bystanders())
        except (DivergentIntegral, PrecisionError) as error:
            return error
        return as_results(self.label, series, self.request, libmp.dps_to_prec(SPARE_DIGITS))

    @property
    def is_limit(self) -> bool:
        return self._nearby is not None

    def subtracted_names(self) -> list[str]:
        """Those of its `Loop`s that are taken less their counterterms."""
        summation = self.summation if isinstance(self.summation, Summation) else self._nearby
        names = (
            subtracted_name(one.integral, one.ds) for one in (summation.leaves if summation else ()) if not one.bold
        )
        return [shortened(name) for name in names if name]

    def _solved(self, summation: Summation, source: Source) -> Series:
        try:
            return summation.solve(source)
        except DivergentIntegral as error:
            first = summation.infinite[0] if summation.infinite else None
            if first and not isinstance(first.integral, Loop) and not isinstance(self.tree, Integral):
                written = summation.binder.leaves[first]
                vanishing = [one for one in written if not summation.binder.number(one)[0]]
                error.names = summation.symbols.reached(vanishing) or summation.symbols.reached([MOMENTUM, *written])
            raise

    def _stays_infinite(self, summation: Summation) -> bool:
        """Whether one integral alone is infinite, and has a factor that is not zero. Then nothing can cancel it."""
        written = [one for leaf in summation.infinite for one in summation.binder.written[leaf]]
        factor = trees.coefficient(self.tree, written[0]) if len(written) == 1 else None
        if factor is None or self.request.order is not None:
            return False
        (value,) = outcomes([Subject(factor, self.symbols)], self.request._replace(digits=1, ds=0))
        return not isinstance(value, LoopError) and bool(value[0].value)

    def _limit(self, first: LoopError, names: AbstractSet[str]) -> Series:
        """Moves more and more symbols, until nothing is infinite."""
        while self._move_more(names):
            try:
                found = self._settled()
            except DivergentIntegral as error:
                names = error.names
                continue
            if found is not None:
                return found
            if isinstance(first, SingularPoint):
                raise SingularPoint(f"{first}, and the limit there is infinite or depends on its direction")
            break
        raise first

    def _settled(self) -> Series | None:
        """A term far below the digits asked for may be the one that grows, so the smallest must be seen to settle."""
        literals = [leaf for leaf in leaves(self.tree) if isinstance(leaf, Exact)]
        masses = [mass for one in integrals_in(self.tree) for mass in one.arguments]
        inputs = Inputs([*self.symbols.values.values(), *(one for one in masses if isinstance(one, Exact))], literals)
        distance = inputs.spread + inputs.typed_bits
        found = limit(self._near, self.request, distance)
        unseen = unevenness(self.tree, self.symbols) + inputs.spread + LEAST_POLE_MARGIN - self.request.bits
        if found is None or unseen <= 0:
            return found
        return limit(self._near, self.request._replace(guard=ceil(unseen / BITS_PER_DIGIT)), distance)

    def _move_more(self, names: AbstractSet[str]) -> bool:
        """First those that are numbers, which the others follow. Then those too, as where y is given as x."""
        definitions = self.symbols.definitions
        free = {name for name in names - self._moved if definitions.get(name, MOMENTUM) not in (MOMENTUM, SCALE)}
        self._moved |= self._numbers(free) or free
        if free - {ZERO}:
            self._moved |= self._numbers(self._bystanders())
        return bool(free)

    def _numbers(self, names: AbstractSet[str]) -> set[str]:
        definitions = self.symbols.definitions
        return {name for name in names & definitions.keys() if definitions.keys().isdisjoint(leaves(definitions[name]))}

    def _bystanders(self) -> set[str]:
        """The other symbols move too, or x/y would be 0 at x = y = 0.

        Exponents stay whole. A bold integral keeps its zero masses and stays on shell, where it is no limit.
        """
        symbols, calls = self.symbols, [node for node in nodes(self.tree) if isinstance(node, Call)]
        fixed = symbols.reached(call.arguments[call.name == "Pow"] for call in calls if call.name in _OF_WHOLE_NUMBERS)
        names = symbols.reached([self.tree]) | symbols.of_masses(self.tree)
        if self.request.order is not None:
            special = (0, symbols.values.get(MOMENTUM))
            fixed |= {MOMENTUM, *(name for name in symbols.of_masses(self.tree) if symbols.values.get(name) in special)}
        return names - fixed

    def _near(self, bits: float, direction: int, request: Request) -> Series:
        largest = max((magnitude(value) for value in self.symbols.values.values() if value), default=0)
        try:
            symbols = _displaced(self.symbols, self._moved, Fraction(2) ** (largest - ceil(bits)), direction)
        except InputError:
            raise PrecisionError(f"the limit of {self.label} at this point cannot be had to so many digits") from None
        self._nearby = Summation(self.tree, symbols, self.label, request)
        return self._solved(self._nearby, source_for([self._nearby], request))


def _displaced(symbols: Symbols, names: Iterable[str], step: Fraction, direction: int) -> Symbols:
    """Each name moves by about this step. The two directions are generic, and opposite as far as masses may be."""
    moved: dict[str, Expression] = {}
    ordered = sorted(names)
    for place, name in enumerate(ordered):
        is_zero_mass = symbols.values.get(name) == 0 and name != MOMENTUM
        size = len(ordered) - place if direction and is_zero_mass else 1 + place
        irregular = Fraction(Random(2 * place + direction).randrange(50_000), 100_000)
        sign = -1 if direction and not is_zero_mass else 1
        moved[name] = Sum((symbols.definitions[name], Exact(sign * (size + irregular) * step)))
    return symbols.redefined(moved)
