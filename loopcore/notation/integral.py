"""One integral, as the paper writes it."""

from __future__ import annotations

from collections.abc import Mapping

from attrs import frozen

from loopcore.notation.number import Exact


@frozen(cache_hash=True, repr=False)
class Integral:
    """A named integral. `primes` counts the derivatives by each argument."""

    name: str
    arguments: tuple[Exact | str, ...]
    """The squared masses. Text is a symbol, or arithmetic in symbols such as `2*T`."""
    primes: tuple[int, ...]

    def bind(self, masses: Mapping[str, Exact] | None) -> Integral:
        """The integral with a number for every argument."""
        if str not in map(type, self.arguments):
            return self
        bound = [self._value(mass, masses or {}) if isinstance(mass, str) else mass for mass in self.arguments]
        return Integral(self.name, tuple(bound), self.primes)

    def _value(self, mass: str, masses: Mapping[str, Exact]) -> Exact:
        if type(known := masses.get(mass)) is Exact:
            return known
        from loopcore.notation.values import exact  # the parser builds integrals

        return exact(mass, masses, what=f"an argument of {self}")

    def __str__(self) -> str:
        arguments = (str(mass) + "'" * count for mass, count in zip(self.arguments, self.primes, strict=True))
        return f"{self.name}({','.join(arguments)})"

    def __repr__(self) -> str:
        return f"<Integral {self}>"
