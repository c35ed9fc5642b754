"""Gaussian elimination modulo a prime. It finds which equations matter before any exact work is done."""

from __future__ import annotations

from typing import NamedTuple

PRIME = 3141592653589793281
IMAGINARY_RESIDUE = next(root for g in range(2, 99) if (root := pow(g, PRIME // 4, PRIME)) ** 2 % PRIME == PRIME - 1)


class Pivot(NamedTuple):
    """An equation solved for its highest unknown."""

    lead: int
    rest: dict[int, int]
    used: tuple[int, ...]
    """The leads of the pivots that were subtracted from it, from the highest down."""


def eliminate(row: dict[int, int], pivots: dict[int, Pivot], floor: int) -> Pivot | None:
    """The new pivot that the row gives, unless its lead would lie below `floor`. The row is used up."""
    used: list[int] = []
    while row and (lead := max(row)) >= floor:
        value = row.pop(lead) % PRIME
        if not value:
            continue
        if lead not in pivots:
            inverse = pow(value, -1, PRIME)
            rest = {column: scaled for column, entry in row.items() if (scaled := entry * inverse % PRIME)}
            return Pivot(lead, rest, tuple(used))
        used.append(lead)
        for column, entry in pivots[lead].rest.items():
            row[column] = row.get(column, 0) - value * entry
    return None
