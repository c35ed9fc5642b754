"""The jobs that are timed. Each takes a serial number and uses it to make masses that no cache has seen."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy

import loopcore

Job = Callable[[int], object]

TABLE = (("B", "T,T"), ("S", "Z,T,T"), ("S", "H,T,T"), ("I4", "Z,H,T,T"))
TABLE += (("I5a", "T,Z,T,H,T"), ("I5b", "T,Z,T,H,T"), ("I5c", "T,T,Z,H,T"))  # type: ignore[assignment]
GENERIC = (("I4", "b,c,d,e"), ("I5a", "a,b,c,d,e"), ("I5b", "a,b,c,d,e"), ("I5c", "b,a,c,d,e"))


def masters(topologies: Sequence[tuple[str, str]]) -> list[str]:
    found = (loopcore.topology(name).masters(*masses.split(",")) for name, masses in topologies)
    return [str(master) for group in found for master in group]


def odd_masses(serial: int) -> dict[str, str]:
    """Close to 1, 3, 5, 7, 9, 2 and 4."""
    return {name: f"{mass}.{serial + 1:07}" for name, mass in zip("abcdefg", (1, 3, 5, 7, 9, 2, 4), strict=True)}


def table(digits: int) -> Job:
    integrals = [*masters(TABLE), "I4(Z,H,T,T)"]

    def job(serial: int) -> object:
        masses = {"T": 1, "H": f"15625.{serial + 1:05}/29929", "Z": f"8281.{serial + 1:05}/29929"}
        return loopcore.evaluate(integrals, s="Z", digits=digits, masses=masses)

    return job


def at(integrals: Sequence[str], s: int | str, digits: int) -> Job:
    return lambda serial: loopcore.evaluate(integrals, s=s, digits=digits, masses=odd_masses(serial))


def scan(count: int) -> Job:
    points = numpy.linspace(0, 150, count)
    return lambda serial: loopcore.scan("I5b(a,b',c,d,e)", s=points, masses=odd_masses(serial))


def expansion(serial: int) -> object:
    return loopcore.laurent("I5a(a,b,c,d,e)", s=120, order=3, digits=18, masses=odd_masses(serial))


def main_jobs() -> dict[str, Job]:
    return {
        "S and T at s = 120, 14 digits": at(masters([("S", "b,c,d")]), 120, 14),
        "G, E and F, 13 digits": at(["G(a,b,c,d,e)", "E(b,c,d,e)", "F(b,c,d,e)"], 0, 13),
        "the paper's table, 15 digits": table(15),
        "the paper's table, 24 digits": table(24),
        "the paper's table, 100 digits": table(100),
        "all 25 masters at s = 120, 24 digits": at(masters(GENERIC), 120, 24),
        "scan of I5b, 100,000 points": scan(100_000),
        "I5a to eps^3, 18 digits": expansion,
    }
