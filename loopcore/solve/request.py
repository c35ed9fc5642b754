"""What is asked of a solver, or of a sum of integrals."""

from __future__ import annotations

from math import ceil
from typing import NamedTuple

from loopcore.errors import InputError, whole
from loopcore.exact.ball import BITS_PER_DIGIT
from loopcore.exact.number import Exact

MAX_DIGITS = 5000
MAX_ORDER = 20
MAX_DS = 8
PATHS = 2


class Request(NamedTuple):
    digits: int
    """Those that the user asked for. The limits apply to these."""
    order: int | None = None
    """The last power of eps of a bold integral. None asks for the renormalized one."""
    s: Exact = Exact(0)
    qq: Exact = Exact(1)
    ds: int = 0
    sheet: int = 1
    path: int = 0
    guard: int = 0
    """The further digits that a sum needs of its terms, or a limit of its points."""
    relief: int = 0
    """The digits by which a sum is likely to exceed its integrals of most loops. Those are asked for fewer."""
    is_term: bool = False
    """Whether the values go into a sum. That sum then decides what is zero."""

    is_finite: bool = False
    """Whether the renormalized integrals are known to be finite."""

    @property
    def needs_only_counterterms(self) -> bool:
        return self.is_finite and (self.order or 0) < 0

    @property
    def bits(self) -> int:
        return ceil((self.digits + self.guard) * BITS_PER_DIGIT)

    def checked(self) -> Request:
        if not self.qq.is_real or self.qq.key[0] <= 0:
            raise InputError(f"qq is the squared renormalization scale and must be positive, not {complex(self.qq):g}")
        return self._replace(
            order=None if self.order is None else whole(self.order, "order", -MAX_ORDER, MAX_ORDER),
            ds=whole(self.ds, "ds", 0, MAX_DS),
            digits=whole(self.digits, "digits", 1, MAX_DIGITS),
            path=whole(self.path, "path", 0, PATHS - 1),
            sheet=whole(self.sheet, "sheet", 1, 2),
        )
