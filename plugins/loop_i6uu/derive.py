"""Derives I6uu from its propagators, and its equations in s from position space. Run it to rewrite both."""

from pathlib import Path

from attrs import evolve

from loopcore.derive import derive_topology, fourier_system, in_series, line, plugin_source
from loopcore.plugin import System, integrals, symbols

LINES = "k, k-p, q, k+q, r, k+r-p"
DESCRIPTION = "three loops: a bubble with a bubble in series in each line"


def derive() -> str:
    found = derive_topology("I6uu", LINES, DESCRIPTION)
    return plugin_source(evolve(found, by_parts=False, system=Path("equations.json"), rules=Path("rules.json")))


def derive_equations() -> System:
    u, v, w, x, y, z = symbols("u v w x y z")
    I2, I4, I5b, I6uu = integrals("I I4 I5b I6uu")
    upper = in_series(u, line(w) * line(x), vacuum=I2(u, w, x))
    lower = in_series(v, line(y) * line(z), vacuum=I2(v, y, z))
    sources = [I5b(v, w, x, y, z), I5b(u, y, z, w, x), I4(w, x, y, z)]
    return fourier_system(I6uu(u, v, w, x, y, z), upper * lower, sources)


if __name__ == "__main__":
    package = Path(__file__).parent / "loop_i6uu"
    (package / "__init__.py").write_text(derive(), encoding="utf-8")
    (package / "equations.json").write_text(derive_equations().dumps(), encoding="utf-8")
