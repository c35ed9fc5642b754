"""Derives the equations of the banana in s and their boundary values. Run it to rewrite equations.json."""

from pathlib import Path

from loopcore.derive import fourier_system, line
from loopcore.plugin import System, integrals, symbols


def derive() -> System:
    v, w, x, y, z = symbols("v w x y z")
    (Banana,) = integrals("Banana")
    return fourier_system(Banana(v, w, x, y, z), line(v) * line(w) * line(x) * line(y) * line(z))


if __name__ == "__main__":
    (Path(__file__).parent / "loop_banana" / "equations.json").write_text(derive().dumps(), encoding="utf-8")
