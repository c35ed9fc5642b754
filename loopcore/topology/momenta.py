"""The momenta of lines, as vectors of integers."""

from __future__ import annotations

import re
from collections.abc import Sequence

EXTERNAL = "p"
_TERM = re.compile(r"([+-])\s*(?:([0-9]{1,9})\s*\*?\s*)?([^\W\d]\w*)\s*")

Momentum = tuple[int, ...]
"""The factor of each loop momentum, and last that of the external one."""


def parse_momenta(texts: Sequence[str]) -> tuple[Momentum, ...]:
    """Sums such as k+q-p or 2*k-p, with the loop momenta in the order of their names. Others raise ValueError."""
    lines = []
    for text in texts:
        signed = text.strip() if text.strip().startswith(("+", "-")) else "+" + text.strip()
        if _TERM.sub("", signed):
            raise ValueError(f"{text!r} must be a sum of momenta, such as k+q-p")
        lines.append([(name, int(sign + (size or "1"))) for sign, size, name in _TERM.findall(signed)])
    names = [*sorted({name for line in lines for name, _ in line} - {EXTERNAL}), EXTERNAL]
    return tuple(tuple(sum(n for name, n in line if name == wanted) for wanted in names) for line in lines)


def unsigned(momentum: Momentum) -> Momentum:
    """The same for a momentum and its negative."""
    return max(momentum, tuple(-n for n in momentum))


def rank(rows: Sequence[Momentum]) -> int:
    from flint import fmpz_mat  # slow to import, and most numerical calls count no powers

    return int(fmpz_mat([list(row) for row in rows]).rank()) if rows else 0
