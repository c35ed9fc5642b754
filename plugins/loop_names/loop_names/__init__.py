"""The names that TSIL, 3VIL and LoopTools have for expressions in A, B, I and U."""

from loopcore.plugin import Alias


def _with_and_without(name: str, masses: str, point: str, value: str) -> list[Alias]:
    """`value` has {} where the trailing arguments for s and Q^2 go."""
    return [
        Alias(name=name, arguments=tuple(f"{masses}{trailing}".split(",")), value=value.format(trailing))
        for trailing in ("", f",{point}")
    ]


TSIL = [
    *_with_and_without("V", "x,y,z,u", "s,qq", "-U[x,y',z,u{}]"),
    *_with_and_without("Aeps", "x", "qq", "BoldTerm[A[x{}], 1]"),
    *_with_and_without("Beps", "x,y", "s,qq", "BoldTerm[B[x,y{}], 1]"),
    *_with_and_without("Ieps", "x,y,z", "qq", "BoldTerm[I[x,y,z{}], 1]"),
]

# The propagators are q^2 - x and (q + p)^2 - y, in Minkowski space. B1 and B00 follow by contracting with p and g.
_BUBBLE = ("p2", "x", "y")
_B00 = "A0[y] + 2 x B0[p2,x,y] + (p2 + x - y) B1[p2,x,y]"
LOOPTOOLS = [
    Alias(name="A0", arguments=("x",), value="-A[x]"),
    Alias(name="B0", arguments=_BUBBLE, value="B[x,y,p2,qq]"),
    Alias(name="DB0", arguments=_BUBBLE, value="B[x,y,p2',qq]"),
    Alias(name="B1", arguments=_BUBBLE, value="(A0[x] - A0[y] - (p2 + x - y) B0[p2,x,y])/(2 p2)", removable=("p2",)),
    Alias(
        name="B00",
        arguments=_BUBBLE,
        value=f"({_B00} + x + y - p2/3)/6",
        bold=f"({_B00})/(6 - 4 eps)",
        removable=("p2",),
    ),
]
