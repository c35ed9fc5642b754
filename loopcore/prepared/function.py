"""A prepared function in Python: arrays go to the compiled code, and what that leaves goes to the general evaluation."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy
from more_itertools import chunked
from numpy.typing import ArrayLike, NDArray

from loopcore.errors import DivergentIntegral, InputError, LoopError, PrecisionError, raised, whole
from loopcore.expressions import outcomes
from loopcore.expressions.binding import Binder
from loopcore.notation import Exact
from loopcore.notation.coincidences import as_binary, each_mass
from loopcore.notation.symbols import NO_QQ, NO_S
from loopcore.notation.tokens import plain_name
from loopcore.prepared.file import Source, file_of, sealed, source_of
from loopcore.solve.request import Request
from loopcore.solve.stored.arithmetic import compiled
from loopcore.solve.stored.arithmetic.encode import NotCompiled, listed
from loopcore.topology.reading import Subject, read_request
from loopcore.workers import working_with

MAX_DIGITS = 15
MAX_THREADS = 1024
_CHUNK = 64
"""Points that a thread takes at a time. They are few, so that the threads end together and Ctrl-C is heard."""
_CHUNK_IN_RANGES = 2**14
_FEWEST_FOR_A_VARIANT = 8
"""With fewer points that have the same arguments zero, a function of their own costs more than it saves."""
_MOST_VARIANTS = 64
_CHECK_BITS = 256
_NAN = complex("nan+nanj")

Values = NDArray[numpy.complex128]
Errors = NDArray[numpy.float64]


def prepare(
    what: Any,
    arguments: Sequence[str],
    masses: Mapping[Any, Any] | None = None,
    qq: Any = NO_QQ,
    digits: int = 13,
    threads: int = 1,
    *,
    s: Any = NO_S,
    sheet: int = 1,
    name: str | None = None,
    ranges: Mapping[Any, Any] | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
) -> Prepared:
    """An expression in renormalized integrals, or a list of them, as a function of `arguments`: s, qq or symbols.

    `masses`, `qq` and `s` give the other symbols their values, which may depend on the arguments.
    A float among them means its exact binary value, as an argument does.
    With `ranges`, the two real ends of each argument, any expression is compiled: it is sampled now, on `jobs` threads
    or on an executor, and interpolated between them.
    """
    if isinstance(arguments, str) or not isinstance(arguments, Iterable) or isinstance(arguments, set | frozenset):
        raise InputError('arguments must be a list of names, as in ["s", "x"]')
    names = tuple(plain_name(str(argument).strip()) for argument in arguments)
    for argument in names:
        if not argument.replace("$", "_").isidentifier() or names.count(argument) > 1:
            raise InputError(f"the arguments must be different names, which {argument!r} is not")
    is_list = isinstance(what, Iterable) and not isinstance(what, str | bytes)
    masses, s, qq = each_mass(as_binary, masses), as_binary(s), as_binary(qq)
    subjects = read_request(what if is_list else [what], masses, s, qq, varied=names, name=name)
    with working_with(jobs, executor):
        return Prepared.of(subjects, names, digits, sheet, threads, is_list, ranges)


def load(path: str | os.PathLike[str], threads: int = 1) -> Prepared:
    """The function in a .loop file."""
    try:
        contents = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot open {path}: {error.strerror}") from error
    return Prepared(source_of(contents, str(path)), contents, threads)


class Prepared:
    """Called with a number or an array for each argument. A double means its exact binary value."""

    def __init__(self, source: Source, contents: bytes | str, threads: int) -> None:
        """In place of a file's contents stands the reason why there are none."""
        self.arguments, self.digits, self.ranges = source.arguments, source.digits, source.ranges
        self.threads = whole(threads, "threads", 1, MAX_THREADS)
        self._source, self._contents = source, contents
        self._variant = lru_cache(_MOST_VARIANTS)(self._new_variant)
        try:
            self._function = compiled.kernel.Function(contents) if isinstance(contents, bytes) else None
        except ValueError as error:
            raise InputError(f"cannot open the prepared function: {error}") from None

    @staticmethod
    def of(
        subjects: Sequence[Subject],
        arguments: Sequence[str],
        digits: int,
        sheet: int = 1,
        threads: int = 1,
        is_list: bool = True,
        ranges: Mapping[Any, Any] | None = None,
    ) -> Prepared:
        """From expressions that were read with these arguments varied."""
        source = Source(
            subjects, tuple(arguments), whole(digits, "digits", 1, MAX_DIGITS), whole(sheet, "sheet", 1, 2), is_list
        )
        threads = whole(threads, "threads", 1, MAX_THREADS)
        if ranges is not None:
            return Prepared(*_over_ranges(source, ranges), threads)
        try:
            return Prepared(source, file_of(source), threads)
        except NotCompiled as cause:
            _check_input(subjects, sheet)
            return Prepared(source, str(cause), threads)

    def __reduce__(self) -> tuple[Any, ...]:
        return Prepared, (self._source, self._contents, self.threads)

    def __repr__(self) -> str:
        return f"<Prepared function of ({', '.join(self.arguments)}), {self.digits} digits>"

    @property
    def is_compiled(self) -> bool:
        """If it is not, each point takes as long as in `evaluate`."""
        return self._function is not None and compiled.instruction_set() is not None

    def __call__(self, *arguments: ArrayLike) -> Values:
        """The arguments are broadcast. A list of expressions adds a last axis. An infinite value is NaN."""
        return self.with_errors(*arguments)[0]

    def with_errors(self, *arguments: ArrayLike) -> tuple[Values, Errors]:
        """The values, and the absolute error of each."""
        points, shape = self._points(arguments)
        values, errors = self._run(self._function, points)
        failed = numpy.flatnonzero(numpy.isnan(errors).any(axis=1))
        if len(failed):
            distinct, inverse = numpy.unique(points[failed], axis=0, return_index=True, return_inverse=True)[1:]
            found = self._completed(points[failed[distinct]], values[failed[distinct]], errors[failed[distinct]])
            values[failed], errors[failed] = (part[inverse.ravel()] for part in found)
        return values.reshape(shape)[()], errors.reshape(shape)[()]

    def at_sums(self, high: Sequence[ArrayLike], low: Sequence[ArrayLike]) -> tuple[Values, Errors]:
        """For decimals: each argument is a double and what that misses. NaN where the compiled code does not serve."""
        (points, shape), (remainders, _) = self._points(high), self._points(low)
        values, errors = self._run(self._function, points, remainders)
        return values.reshape(shape), errors.reshape(shape)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a .loop file, for `load` and for the C library."""
        if isinstance(self._contents, str):
            raise InputError(
                f"this function runs only in Python, so it cannot be saved: {self._contents}. Give it ranges"
            )
        try:
            Path(path).write_bytes(self._contents)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from error

    def _points(self, arguments: Sequence[ArrayLike]) -> tuple[Values, tuple[int, ...]]:
        """A row for each point, and the shape of the result."""
        if len(arguments) != len(self.arguments):
            raise InputError(f"the function takes ({', '.join(self.arguments)}), but got {len(arguments)} arguments")
        arrays = [_as_doubles(argument, name) for argument, name in zip(arguments, self.arguments, strict=True)]
        try:
            shape = numpy.broadcast_shapes(*(array.shape for array in arrays))
        except ValueError as error:
            raise InputError(f"the arguments cannot be broadcast: {error}") from None
        points = numpy.empty((*shape, len(arrays)), dtype=numpy.complex128)
        for place, array in enumerate(arrays):
            points[..., place] = array
        rows = points.reshape(int(numpy.prod(shape)), len(arrays))
        return rows, (*shape, len(self._source.subjects)) if self._source.is_list else shape

    def _run(self, function: Any, points: Values, remainders: Values | None = None) -> tuple[Values, Errors]:
        shape, instructions = (len(points), len(self._source.subjects)), compiled.instruction_set()
        values, errors = numpy.full(shape, _NAN), numpy.full(shape, numpy.nan)
        if function is None or not instructions or not values.size:
            return values, errors
        rest = points[:0] if remainders is None else remainders

        def call(part: slice) -> None:
            function.call_many(points[part], rest[part], values[part], errors[part], instructions == "portable")

        if self.threads == 1 or len(points) == 1:
            call(slice(None))
            return values, errors
        size = min(_CHUNK_IN_RANGES if self.ranges else _CHUNK, -(-len(points) // self.threads))
        with ThreadPoolExecutor(self.threads) as pool:  # `map` cancels what is left if it is interrupted
            list(pool.map(call, (slice(first, first + size) for first in range(0, len(points), size))))
        return values, errors

    def _completed(self, points: Values, values: Values, errors: Errors) -> tuple[Values, Errors]:
        """A zero mass changes the system, so those points go to a variant of the function. The rest go one by one."""
        masks, kinds = numpy.unique(points == 0, axis=0, return_inverse=True)
        for kind, mask in enumerate(masks):
            members = numpy.flatnonzero(kinds.ravel() == kind)
            if self.is_compiled and not self.ranges and mask.any() and len(members) >= _FEWEST_FOR_A_VARIANT:
                zeros = tuple(name for name, is_zero in zip(self.arguments, mask, strict=True) if is_zero)
                values[members], errors[members] = self._run(self._variant(zeros), points[members])
        for part in chunked(numpy.argwhere(numpy.isnan(errors)), _CHUNK * len(self._source.subjects)):
            subjects = [self._source.subjects[output].at(self._exact(points[row])) for row, output in part]
            for (row, output), found in zip(
                part, outcomes(subjects, Request(self.digits + 1, sheet=self._source.sheet)), strict=True
            ):
                values[row, output], errors[row, output] = _as_double(found)
        return values, errors

    def _exact(self, point: Values) -> dict[str, Exact]:
        return {name: Exact(Fraction(z.real), Fraction(z.imag)) for name, z in zip(self.arguments, point, strict=True)}

    def _new_variant(self, zeros: tuple[str, ...]) -> Any:
        try:
            return compiled.kernel.Function(file_of(self._source, zeros))
        except NotCompiled:
            return None


def _check_input(subjects: Sequence[Subject], sheet: int) -> None:
    """A mistake in it is raised now, not at the first call."""
    for tree, symbols, _ in subjects:
        with suppress(DivergentIntegral, PrecisionError):
            Binder.of(tree, symbols, False, _CHECK_BITS, sheet).bind(tree)


def _over_ranges(source: Source, given: Mapping[Any, Any]) -> tuple[Source, bytes]:
    from loopcore.prepared.ranges.build import pieces_of, read_ranges  # loads tqdm
    from loopcore.prepared.ranges.encode import encode_piece

    ranges = read_ranges(given, source.arguments, source.subjects)
    _check_input(source.subjects, source.sheet)
    source, pieces = source._replace(ranges=ranges), pieces_of(source.subjects, ranges, source.digits, source.sheet)
    return source, sealed(source, listed(map(encode_piece, pieces)))


def _as_doubles(argument: ArrayLike, name: str) -> NDArray[Any]:
    try:
        array = numpy.asarray(argument)
        if array.dtype.kind not in "iufcO" or numpy.ma.is_masked(argument):
            raise TypeError
        array = array.astype(numpy.complex128, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a number or an array of numbers; for exact input, use evaluate") from None
    if not numpy.isfinite(array).all():
        raise InputError(f"{name} must be finite, but it holds NaN or infinity")
    return array


def _as_double(found: Mapping[int, Any] | LoopError) -> tuple[complex, float]:
    if isinstance(found, DivergentIntegral):
        return _NAN, numpy.nan
    result = raised(found)[0]
    value = complex(result)
    if result.value and not numpy.finfo(float).tiny < abs(value) < numpy.inf:
        raise PrecisionError(f"{result.integral} is outside the range of doubles at one of the points: use evaluate")
    return value, float(result.error) + 2.0**-53 * abs(value)
