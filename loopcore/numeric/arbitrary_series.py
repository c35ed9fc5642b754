"""Taylor series on FLINT. A block's states are the rows of a matrix, and the orders in eps its columns."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from math import comb
from threading import RLock

from flint import acb, acb_mat, acb_poly, arb, ctx

from loopcore.numeric.program import Program, SingularSystem, Step, Term

_Key = tuple[int, int, int, int]
"""Source block, order of derivative, power of the variable, power of eps."""
_Signals = list[list[list[acb_mat]]]
"""By block, order of derivative and term of the series."""

_lock = RLock()
_LEAST_BITS = 128


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """FLINT's precision is one global, so it is held for short stretches, by one thread at a time."""
    with _lock:
        before, ctx.prec = ctx.prec, bits
        try:
            yield
        finally:
            ctx.prec = before


class Equations:
    """A program with numbers in it."""

    def __init__(self, program: Program, registers: Sequence[acb_poly], bits: int) -> None:
        self.program, self.registers, self.bits = program, registers, bits
        self.place = [(b, i) for b, block in enumerate(program.blocks) for i in range(block.end - block.begin)]
        self.sizes = [block.end - block.begin for block in program.blocks]
        self.orders = [max(program.orders[block.begin : block.end]) for block in program.blocks]
        self.target = registers[program.target][0]
        self.blocks = [self.matrices(program.equations[block.begin : block.end]) for block in program.blocks]
        self.outputs = self.matrices(program.outputs)

    def matrices(self, rows: Sequence[Sequence[Term]]) -> dict[_Key, acb_mat]:
        found: dict[_Key, acb_mat] = {}
        for i, row in enumerate(rows):
            for state, order, power, register in row:
                source, j = self.place[state]
                for shift, value in enumerate(self.registers[register].coeffs()):
                    if not value.mid().is_zero():
                        key = source, order, power, shift
                        found.setdefault(key, acb_mat(len(rows), self.sizes[source]))[i, j] = value.mid()
        return found

    def times_eps(self) -> acb_mat:
        """Multiplying by this on the right moves each order to the next."""
        orders = range(self.program.depth)
        return acb_mat([[int(j == i + 1) for j in orders] for i in orders])


def _in_eps(parts: dict[int, acb_mat], times_eps: acb_mat, zero: acb_mat) -> acb_mat:
    """The sum of eps^shift parts[shift]."""
    top = max(parts, default=0)
    total = parts.get(top, zero)
    for shift in reversed(range(top)):
        total = total * times_eps + parts[shift] if shift in parts else total * times_eps
    return total


def _add(parts: dict[int, acb_mat], key: int, matrix: acb_mat) -> None:
    parts[key] = parts[key] + matrix if key in parts else matrix


def minus_inverse(matrix: acb_mat) -> acb_mat:
    size = matrix.nrows()
    try:
        return matrix.solve(acb_mat(size, size, -1)).mid()
    except ZeroDivisionError as error:
        raise SingularSystem from error


def _solve(inverse: acb_mat, known: acb_mat, feedback: dict[int, acb_mat], times_eps: acb_mat, depth: int) -> acb_mat:
    """Where eps multiplies the unknown, each pass makes one more order right."""
    unknown = inverse * known
    for _ in range(depth - 1 if feedback else 0):
        parts = {shift: matrix * unknown for shift, matrix in feedback.items()}
        unknown = inverse * (known + _in_eps(parts, times_eps, known))
    return unknown.mid()


def decayed(bits: int, n: int, count: int, stiffness: float = 0) -> int:
    """Term n is about n/count of the way down to the tolerance, so it needs that many fewer bits."""
    return min(bits, max(bits - bits * n // count, 0) + _LEAST_BITS + int(stiffness))


class Taylor:
    """The states and outputs around a step's centre, in powers of s - centre."""

    def __init__(self, equations: Equations, values: Sequence[acb_mat], step: Step, count: int) -> None:
        self._equations, self._step, self._count = equations, step, count
        self._times_eps = equations.times_eps()
        self._signals: _Signals = []
        with working_precision(equations.bits):
            self._centre = (equations.target + acb(step.offset)).mid()
        for b, block in enumerate(equations.program.blocks):
            self._expand(b, values[b], count + block.lookahead)
        self._outputs: list[acb_mat] = []
        if step.samples is None or step.samples:
            matrices, zero = (
                self._recentre(equations.outputs),
                acb_mat(len(equations.program.outputs), values[0].ncols()),
            )
            for n in range(count + 1):
                with working_precision(decayed(equations.bits, n, count)):
                    self._outputs.append(self._apply(matrices, n, zero))

    def _recentre(self, matrices: dict[_Key, acb_mat]) -> dict[_Key, acb_mat]:
        moved: dict[_Key, acb_mat] = {}
        with working_precision(self._equations.bits):
            for (source, order, power, shift), matrix in matrices.items():
                for q in range(power + 1):
                    key, part = (source, order, q, shift), matrix * (comb(power, q) * self._centre ** (power - q))
                    moved[key] = moved[key] + part if key in moved else part
        return moved

    def _apply(self, matrices: dict[_Key, acb_mat], n: int, zero: acb_mat) -> acb_mat:
        parts: dict[int, acb_mat] = {}
        for (source, order, q, shift), matrix in matrices.items():
            if q <= n:
                _add(parts, shift, matrix * self._signals[source][order][n - q])
        return _in_eps(parts, self._times_eps, zero)

    def _expand(self, b: int, value: acb_mat, count: int) -> None:
        equations = self._equations
        matrices = self._recentre(equations.blocks[b])
        feedback = {key[3]: matrices.pop(key) for key in list(matrices) if key[:3] == (b, 1, 0)}
        if 0 not in feedback:
            raise SingularSystem
        with working_precision(equations.bits):
            inverse = minus_inverse(feedback.pop(0))
        signals: list[list[acb_mat]] = [[value], *([] for _ in range(equations.orders[b]))]
        self._signals.append(signals)
        zero = value * 0
        for n in range(count):
            with working_precision(decayed(equations.bits, n, count, self._step.stiffness)):
                known = self._apply(matrices, n, zero)
                signals[1].append(_solve(inverse, known, feedback, self._times_eps, equations.program.depth))
                signals[0].append((signals[1][n] / (n + 1)).mid())
                for order in range(2, min(len(signals), n + 2)):
                    signals[order].append(signals[order - 1][n + 2 - order] * (n + 2 - order))

    def _sum(self, series: Sequence[acb_mat], offset: acb) -> acb_mat:
        with working_precision(self._equations.bits):
            distance = offset - acb(self._step.offset)
        total = series[self._count]
        for n in reversed(range(self._count)):
            with working_precision(decayed(self._equations.bits, n, self._count)):
                total = total * distance + series[n]
        return total.mid()

    def values_at(self, offset: acb) -> list[acb_mat]:
        return [self._sum(signals[0], offset) for signals in self._signals]

    def read(self, offset: acb) -> list[list[acb]]:
        return list(self._sum(self._outputs, offset).tolist())

    def coefficients(self) -> list[list[list[acb]]]:
        """Of the outputs, in the step's own variable."""
        with working_precision(self._equations.bits):
            return [(term * arb((1, n * self._step.radius_exponent))).tolist() for n, term in enumerate(self._outputs)]
