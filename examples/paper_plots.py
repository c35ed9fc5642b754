"""Redraws the two figures of masters against s in S. P. Martin, "Evaluation of three-loop self-energy master
integrals with four or five propagators". It needs matplotlib.

    python examples/paper_plots.py [FOLDER]
"""

import sys
from collections.abc import Mapping
from math import factorial, sqrt
from pathlib import Path

import numpy
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

import loopcore

SAMPLES: dict[str, list[tuple[int, ...]]] = {  # with the masses, squared, of the lines that each threshold cuts
    "I4(3',5',7,9)": [(3, 5, 7, 9)],
    "I5a(1,7',9,3,5)": [(1, 3, 5), (1, 7, 9)],
    "I5b(1,3',5,7,9)": [(1, 3, 5), (3, 5, 7, 9)],
    "I5c(3,1,5',7,9)": [(3, 1), (3, 5, 7, 9)],
}
STANDARD_MODEL = [
    "I4(Z,H,T,T)",
    "I4(Z',H,T,T)",
    "I4(Z,H',T,T)",
    "I5a(T,H',T,Z,T)",
    "I5b(T,Z,T,H,T)",
    "I5c(T,T,Z,H,T)",
]
TOP_MASS = 173  # GeV, and the unit of mass
MASSES = {"T": "1", "H": f"(125/{TOP_MASS})^2", "Z": f"(91/{TOP_MASS})^2"}
DASHES = {1: (2, 2), 2: (7, 3)}


def draw_expansion(
    axes: Axes,
    integral: str,
    x: NDArray[numpy.float64],
    s: NDArray[numpy.float64],
    order: int,
    masses: Mapping[str, str],
) -> None:
    """The Taylor series about s = 0, dashed. It does not change the scale of the plot."""
    derivatives = [loopcore.evaluate(integral, s=0, masses=masses, ds=n) for n in range(order + 1)]
    series = sum(complex(value).real * s**n / factorial(n) for n, value in enumerate(derivatives))
    axes.set_ylim(axes.get_ylim())
    axes.plot(x, series, color="C1", linewidth=1.1, dashes=DASHES[order], label=f"series to $s^{order}$")


def samples() -> Figure:
    figure = Figure(figsize=(9, 10), layout="constrained")
    for row, (integral, cuts) in enumerate(SAMPLES.items()):
        left, right = (figure.add_subplot(len(SAMPLES), 2, 2 * row + column) for column in (1, 2))
        thresholds = [sum(map(sqrt, cut)) for cut in cuts]
        root = numpy.sort(numpy.append(numpy.linspace(0, 15, 901), thresholds))
        values = loopcore.scan(integral, s=root**2)
        left.plot(root, values.real, label="full result")
        right.plot(root, values.imag)
        for axes, name in ((left, "Re"), (right, "Im")):
            for count, threshold in enumerate(thresholds):
                axes.axvline(threshold, color="gray", linestyle=":", linewidth=1, label=None if count else "threshold")
            axes.set(xlim=(0, 15), xlabel=r"$\sqrt{s}$", ylabel=f"{name} {integral}")
        for order in DASHES:
            draw_expansion(left, integral, root, root**2, order, {})
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    return figure


def standard_model() -> Figure:
    figure = Figure(figsize=(9, 8), layout="constrained")
    energy = numpy.linspace(0, 140, 141)
    s = (energy / TOP_MASS) ** 2
    for axes, integral in zip(figure.subplots(3, 2).flat, STANDARD_MODEL, strict=True):
        axes.plot(energy, loopcore.scan(integral, s=s, masses=MASSES).real, label="full result")
        axes.margins(y=0.12)
        draw_expansion(axes, integral, energy, s, 1, MASSES)
        axes.set(xlim=(0, 140), xlabel=r"$\sqrt{s}$ [GeV]", ylabel=integral)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)
    return figure


def main() -> None:
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    folder.mkdir(parents=True, exist_ok=True)
    for name, figure in (("samples.png", samples()), ("standard_model.png", standard_model())):
        figure.savefig(folder / name, dpi=100)
        print(f"Wrote {folder / name}")


if __name__ == "__main__":
    main()
