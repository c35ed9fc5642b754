"""The series of a flow's masters and outputs about one point, and their values nearby."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from loopcore.general import _kernel
from loopcore.general._kernel import Number, dot
from loopcore.general.chart import Chart

_ZERO, _ONE = Number.of(0), Number.of(1)


class Local(NamedTuple):
    series: _kernel.Expansion
    centre: Number
    chart: Chart
    terms: int
    width: int

    def masters(self, x: Number) -> list[Number]:
        return self.series.masters(self._powers(x))

    def outputs(self, x: Number, ds: int) -> list[Number]:
        """Or their derivatives by x."""
        return self.weighted(self._powers(x), ds)

    def weighted(self, weights: Sequence[Number], ds: int) -> list[Number]:
        """The sum of the weights times the coefficients of each output's derivative."""
        padded = [*weights, *[_ZERO] * self.terms][: self.terms]
        for _ in range(ds):
            padded = self._of_derivative(padded)
        return self.series.outputs(padded)

    def _of_derivative(self, weights: list[Number]) -> list[Number]:
        """d/dx is (1 - c u)^2 / (h x_0) d/du, which takes u^n to n (u^(n-1) - 2 c u^n + c^2 u^(n+1)) / (h x_0)."""
        h, c = map(Number.of, self.chart)
        scale = _ONE / dot([h], [self.centre], self.width)
        factors, padded = [scale, -(scale * c + scale * c), scale * c * c], [_ZERO, *weights, _ZERO]
        return [dot(factors, padded[n : n + 3], self.width) * Number.of(n) for n in range(self.terms)]

    def _powers(self, x: Number) -> list[Number]:
        step = x - self.centre
        bottom = dot(list(map(Number.of, self.chart)), [self.centre, step], self.width)
        return _kernel.powers(dot([step], [_ONE], self.width) / bottom, self.terms)
