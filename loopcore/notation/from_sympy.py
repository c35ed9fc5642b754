"""Reads a SymPy expression by walking it, without importing SymPy or printing anything."""

from __future__ import annotations

import sys
from fractions import Fraction
from typing import Any

from loopcore.errors import InputError
from loopcore.exact.number import Exact
from loopcore.notation.calls import Vocabulary, make_call
from loopcore.notation.floats import shortest_decimal
from loopcore.notation.limits import MAX_NESTING, NOT_FINITE, TOO_DEEP, check_primes
from loopcore.notation.names import CONSTANTS, DOT, LIST
from loopcore.notation.tokens import plain_name
from loopcore.notation.tree import IMAGINARY_UNIT, ONE, Builder, Call, Expression, Integral


def is_sympy(value: object) -> bool:
    sympy = sys.modules.get("sympy")
    return sympy is not None and isinstance(value, sympy.Basic)


class SympyReader:
    """Reads each distinct subexpression once."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self.vocabulary = vocabulary
        self.sympy = sys.modules["sympy"]
        self.build = Builder()
        self.seen: dict[Any, Expression] = {}

    @staticmethod
    def kinds_in(expression: Any) -> set[bool]:
        """The `bold` flags of the integrals that have one. A single order in eps goes with either kind."""
        parts = sys.modules["sympy"].preorder_traversal(expression)
        return {bool(part.bold) for part in parts if hasattr(type(part), "bold") and not part.order}

    def read(self, node: Any, depth: int = 0) -> Expression:
        if depth > 3 * MAX_NESTING:  # one bracket of text is a sum, a product and a power
            raise InputError(TOO_DEEP)
        found = self.seen.get(node)
        if found is None:
            found = self.seen[node] = self._convert(node, depth + 1)
        return found

    def _convert(self, node: Any, depth: int) -> Expression:
        sympy = self.sympy
        if isinstance(integral := getattr(node, "integral", None), Integral):
            return integral
        if isinstance(node, sympy.Tuple):
            return Call(LIST, tuple(self.read(item, depth) for item in node))
        if node.is_Add:
            return self.build.add([self.read(term, depth) for term in node.args])
        if node.is_Mul:
            return self.build.multiply([self.read(factor, depth) for factor in node.args])
        if node.is_Pow:
            return self.build.raise_to(self.read(node.base, depth), self.read(node.exp, depth))
        if node.is_Rational:
            return self.build.checked(Exact(Fraction(int(node.p), int(node.q))))
        if (decimal := shortest_decimal(node)) is not None:
            return Exact(Fraction(decimal))
        if node.is_Symbol:
            left, dot, right = map(plain_name, node.name.partition("."))
            return Call(DOT, (left, right)) if dot else left
        if node is sympy.I:
            return IMAGINARY_UNIT
        if node is sympy.E:
            return Call("exp", (ONE,))
        if node.is_NumberSymbol and str(node) in CONSTANTS:
            return str(node)
        if node in (sympy.nan, sympy.oo, -sympy.oo, sympy.zoo):
            raise InputError(NOT_FINITE)
        if isinstance(node, sympy.Function):
            return self._integral(node, (0,) * len(node.args), {}, depth)
        if isinstance(node, sympy.Derivative):
            return self._derivative(node, {}, depth)
        if isinstance(node, sympy.Subs) and isinstance(node.expr, sympy.Derivative):
            return self._derivative(node.expr, dict(zip(node.variables, node.point, strict=True)), depth)
        raise InputError(f"cannot read SymPy's {type(node).__name__}: use rational arithmetic, or a decimal from N()")

    def _derivative(self, node: Any, point: dict[Any, Any], depth: int) -> Expression:
        function = node.expr
        if not isinstance(function, self.sympy.core.function.AppliedUndef):
            raise InputError("a Derivative must be of a single integral: call doit() on the expression")
        derivatives = {(0,) * len(function.args): 1}
        for variable, times in node.variable_count:
            places = [i for i, mass in enumerate(function.args) if mass.has(variable)]
            if not places or any(function.args[i] != variable for i in places) or not times.is_Integer:
                raise InputError(f"a Derivative must be by an argument of the integral, and {variable} is not one")
            check_primes((int(times), *next(iter(derivatives))))
            for _ in range(times):  # a mass that fills several places is differentiated in each
                known, derivatives = derivatives, {}
                for primes, count in known.items():
                    for i in places:
                        raised = (*primes[:i], primes[i] + 1, *primes[i + 1 :])
                        derivatives[raised] = derivatives.get(raised, 0) + count
        return self.build.add(
            self.build.multiply((Exact(count), self._integral(function, primes, point, depth)))
            for primes, count in derivatives.items()
        )

    def _integral(self, function: Any, primes: tuple[int, ...], point: dict[Any, Any], depth: int) -> Expression:
        arguments = [self.read(mass.xreplace(point), depth) for mass in function.args]
        return make_call(function.func.__name__, arguments, primes, self.vocabulary, self.build)
