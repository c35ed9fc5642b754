"""The complex pole mass of an unstable scalar at one and two loops, from pole_mass.m, against the scale Q.

The true pole does not depend on Q, so each loop should flatten the curves. It needs matplotlib.

    python examples/pole_mass.py [PICTURE]
"""

import cmath
import sys
from pathlib import Path

import numpy
from matplotlib.figure import Figure

import loopcore

RESULT_FILE = Path(__file__).with_suffix(".m")
MODEL = {"x0": 6, "y0": 1, "g": 4}
ORDERS = {"one loop": "oneLoop", "two loops": "twoLoops"}


def mass_and_width(name: str, scale: float) -> tuple[float, float]:
    """From the pole at s = (M - i Gamma/2)^2."""
    root = cmath.sqrt(loopcore.pole(RESULT_FILE, "x0", qq=scale**2, digits=10, masses=MODEL, name=name))
    return root.real, -2 * root.imag


def main(picture: str = "pole_mass.png") -> None:
    scales = numpy.geomspace(0.5, 4, 13).round(3)
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    panels = figure.subplots(1, 2)
    for label, name in ORDERS.items():
        curves = numpy.array([mass_and_width(name, scale) for scale in scales]).T
        for axes, curve, title in zip(panels, curves, ("mass", "width"), strict=True):
            axes.semilogx(scales, curve, label=label)
            axes.set(xlabel="$Q$", ylabel=title)
            axes.set_xticks([0.5, 1, 2, 4], ["0.5", "1", "2", "4"])
            axes.minorticks_off()
            print(f"{label:10}{title:6} from {curve.min():.6f} to {curve.max():.6f}")
    panels[0].legend(frameon=False)
    figure.savefig(picture, dpi=110)


if __name__ == "__main__":
    main(*sys.argv[1:])
