"""Reads a SymPy expression by walking it, without importing SymPy or printing anything."""

from __future__ import annotations

import sys
from fractions import Fraction
from typing import Any

from loopcore.errors import InputError
from loopcore.exact.number import Exact
from loopcore.notation.calls import Vocabulary, make_call
from loopcore.notation.floats import shortest_decimal
from loopcore.notation.limits import MAX_NESTING, NOT_FINITE, TOO_DEEP
from loopcore.notation.names import CONSTANTS, DOT, LIST
from loopcore.notation.special_forms import SPECIAL_FORMS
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
        if isinstance(node, sympy.Derivative) and (absent := {*node.variables} - node.expr.free_symbols):
            raise InputError(f"a Derivative must be by an argument of the integral, and {absent.pop()} is not one")
        if isinstance(node, sympy.Subs):  # its own variables may have the names of others
            node = node.xreplace({one: sympy.Symbol(f"slot${depth}${i}") for i, one in enumerate(node.variables)})
        name = node.func.__name__
        if isinstance(node, sympy.Function | sympy.Derivative | sympy.Subs):
            arguments = [self.read(part, depth) for part in node.args]
            if name in SPECIAL_FORMS:
                return SPECIAL_FORMS[name](self.build, *arguments)
            return make_call(name, arguments, (0,) * len(arguments), self.vocabulary, self.build)
        raise InputError(f"cannot read SymPy's {name}: use rational arithmetic, or a decimal from N()")
