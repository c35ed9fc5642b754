"""A bubble as a line whose squared mass t is integrated over, with a weight.

The bubble (y,z) is the integral of rho(t) / (k^2 + t), where rho is Delta(t,y,z)^(1/2-eps) t^(eps-1) times a constant.
With Y = y drho/dy / (d-3) and Z likewise, the weights t^n rho, Y + Z and (y-z)(Y-Z) are closed under a factor t,
with no denominators. All of them are symmetric in y and z.
"""

from __future__ import annotations

from loopcore.derive.radial import d
from loopcore.topology.formula import Formula, by_power, eps, symbols

T, RHO, SUM, DIFFERENCE = symbols("#t #rho #sum #difference")


class Weights:
    """A weight is a formula that is linear in `RHO`, `SUM` and `DIFFERENCE`, and polynomial in `T`."""

    def __init__(self, y: Formula, z: Formula) -> None:
        self.y, self.z = y, z
        self._times_t = {
            SUM.atom: 2 * (y + z) * SUM - DIFFERENCE - (y + z) * RHO,
            DIFFERENCE.atom: (y - z) ** 2 * (SUM - RHO),
            RHO.atom: T * RHO,
        }

    def split(self, weight: Formula) -> dict[Formula, Formula]:
        """The coefficient of each basic weight."""
        total = Formula()
        parts = by_power(weight, T)
        for n in range(max(parts, default=0), -1, -1):
            total = total.replace(self._times_t.get) + parts.get(n, Formula())
        found = {T**n * RHO: c for n, c in by_power(total.diff(RHO), T).items()}
        return found | {basic: c for basic in (SUM, DIFFERENCE) if (c := total.diff(basic))}

    def of_slopes(self, basic: Formula, by_y: Formula, by_z: Formula) -> Formula:
        """What has the weight `SUM` or `DIFFERENCE`, from what has the weights Y and Z."""
        return by_y + by_z if basic == SUM else (self.y - self.z) * (by_y - by_z)


def slope(weight: Formula) -> Formula:
    """d/dt of a multiple of t rho. The formula for rho follows from its dimension."""
    return weight.diff(T) - weight.diff(RHO) / T * (eps * RHO + (d - 3) * SUM)


def dimension(basic: Formula) -> int:
    """The power of s by which a diagram with this weight outgrows that with rho."""
    return max(by_power(basic, T))
