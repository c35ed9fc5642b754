"""How integrals and masses are spelled for Mathematica and FORM, which keep some names for themselves."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from loopcore.errors import InputError

_SHORT_NAMES = """
Abs All And Area Arg Ask Atom Axes Axis Back Ball Band Beep Beta Blue Blur Bold Bond Box Bra Byte C CDF Cap Cast Cell
Chop Clip Cone Cos Cosh Cot Coth Csc Csch Cube Cup Curl Cyan D Date Del Det Diff Disk Div Do Dot Down Drop Dt E Echo
End Erf Erfc Erfi Exit Exp Fail File Find Fine Fit Flat Fold Font For FoxH Full GCD Get Glow Goto Grad Gray Grid Hash
Head Here Hold Hue I If Im In Into Item Join K Ket Key Keys LCM Last Left Less Line List Log Log2 Map Max Mean Menu
Mesh Min Mod Mode Most N NSum Nand Nest Next None Nor Norm Not Now Null O OddQ Off On Once Open Or Out Over PDF Pane
Part Pass Path Pi Pick Pink Play Plot Plus Put Quit Ramp Re ReIm Read Real Reap Red Rest Root Row Rule Run Save Scan
Sec Sech Set Show Sign Sin Sinc Sinh Skip Slot Sort Sow Span Sqrt Star Stub Sum Surd Tab Take Tan Tanh Text Thin Tiny
Top Tr Tree Trig True Tube URL Up UpTo Vee With Word Xnor Xor Zeta
"""
_BUILT_IN = frozenset(_SHORT_NAMES.split())
"""Mathematica's own names of up to four characters."""
_MAYBE_BUILT_IN = re.compile(r"(?!M[^aeiouy].{0,6}$)[A-Z].{4,}")
"""The longer ones are thousands, with more in each version. None is like Mtop2 or MZpole."""


def free_name(name: str, taken: Callable[[str], object]) -> str:
    """A symbol whose name is taken gets the prefix `mass`. So does one that could be mistaken for such a result."""
    if not (name.isalnum() and name.isascii()):
        raise InputError(f"the symbol {name} cannot be exported: name it with letters and digits alone")
    return "mass" + name if taken(re.sub("^(mass)*", "", name)) else name


def mathematica_symbol(name: str) -> str:
    return free_name(name, lambda bare: bare in _BUILT_IN or _MAYBE_BUILT_IN.fullmatch(bare))


def mathematica_integral(name: str, masses: Sequence[str], primes: Sequence[int]) -> str:
    """The masses are spelled already. A name that Mathematica owns is doubled, as in II."""
    head = free_name(name, lambda bare: False) * (1 + (name in _BUILT_IN))
    return (f"Derivative[{','.join(map(str, primes))}][{head}]" if any(primes) else head) + f"[{','.join(masses)}]"
