"""Derives the equations of I6bb in s and their boundary values. Run it to rewrite equations.json."""

from pathlib import Path

from loopcore.derive import bubble_pair, fourier_system, in_series, line
from loopcore.plugin import System, integrals, symbols


def derive() -> System:
    u, v, w, x, y, z = symbols("u v w x y z")
    E, G, I5a, I6bb = integrals("E G I5a I6bb")
    bubbles = bubble_pair(w, x, y, z, vacuum=E(w, x, y, z))
    diagram = line(u) * in_series(v, bubbles, vacuum=G(v, w, x, y, z))
    return fourier_system(I6bb(u, v, w, x, y, z), diagram, sources=[I5a(u, w, x, y, z)])


if __name__ == "__main__":
    (Path(__file__).parent / "loop_i6bb" / "equations.json").write_text(derive().dumps(), encoding="utf-8")
