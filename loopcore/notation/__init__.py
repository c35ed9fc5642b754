"""Text and numbers in, exact numbers and integrals out. Users' text never reaches `eval` or `sympify`."""

from loopcore.notation.floats import InexactFloatWarning, warn_inexact
from loopcore.notation.integral import Integral
from loopcore.notation.number import Exact
from loopcore.notation.parser import NotAnIntegral, parse_expression, parse_integral
from loopcore.notation.tokens import NotationError
from loopcore.notation.tree import Expression, Power, Product, Sum, expression_text, leaves
from loopcore.notation.values import argument, as_expression, exact, parse_masses

__all__ = [
    "Exact",
    "Expression",
    "InexactFloatWarning",
    "Integral",
    "NotAnIntegral",
    "NotationError",
    "Power",
    "Product",
    "Sum",
    "argument",
    "as_expression",
    "exact",
    "expression_text",
    "leaves",
    "parse_expression",
    "parse_integral",
    "parse_masses",
    "warn_inexact",
]
