"""Draws the picture of docs/architecture.md: `python docs/pictures/architecture.py`."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

CORE, PLUGIN, OUTSIDE = "#dbe9f6", "#fde8d0", "#eeeeee"
WIDTH, HEIGHT = 2.9, 1.0
BOXES = {  # column, row, colour, title, what it does
    "entry": (0, 0, OUTSIDE, "Python, cli, batch", "text, numbers,\nSymPy expressions"),
    "notation": (1, 0, CORE, "notation", "exact numbers, integrals\nand expressions"),
    "sums": (2, 0, CORE, "sums", "the integrals of an expression,\nto the digits and depth it needs"),
    "algebra": (0, 1, CORE, "algebra", "exact rules and series,\nin SymPy or for export"),
    "topology": (1, 1, CORE, "topology", "the graph of subtopologies, and\none block-triangular system"),
    "numeric": (2, 1, CORE, "numeric", "boundary values, transport\nin s, control of the error"),
    "result": (3, 1, OUTSIDE, "Result", "a value with its error"),
    "derive": (0, 2, CORE, "derive", "writes equations and rules,\nonce, for a plugin's author"),
    "plugins": (1, 2, PLUGIN, "plugins", "masters, equations, boundary\nvalues, counterterms, rules"),
    "kernel": (2, 2, CORE, "C++ kernel or FLINT", "the arithmetic of\nthe power series"),
}
ARROWS = [
    ("entry", "notation"),
    ("notation", "sums"),
    ("notation", "topology"),
    ("notation", "algebra"),
    ("sums", "numeric"),
    ("topology", "numeric"),
    ("topology", "algebra"),
    ("numeric", "result"),
    ("numeric", "kernel"),
    ("derive", "plugins"),
    ("plugins", "topology"),
]


def draw_box(axes: Axes, column: int, row: int, colour: str, title: str, text: str) -> FancyBboxPatch:
    x, y = 3.55 * column, -1.65 * row
    box = FancyBboxPatch((x, y), WIDTH, HEIGHT, boxstyle="round,pad=0.06", facecolor=colour, edgecolor="#555555")
    axes.add_patch(box)
    axes.text(x + WIDTH / 2, y + 0.79, title, weight="bold", size=11, ha="center", va="center")
    axes.text(x + WIDTH / 2, y + 0.32, text, size=9.5, ha="center", va="center")
    return box


def main() -> None:
    figure = Figure(figsize=(11, 3.7))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-0.25, 13.8), ylim=(-3.52, 1.22))
    axes.set_axis_off()
    boxes = {name: draw_box(axes, *box) for name, box in BOXES.items()}
    for start, stop in ARROWS:
        tail, head = ((boxes[name].get_x() + WIDTH / 2, boxes[name].get_y() + HEIGHT / 2) for name in (start, stop))
        style = {"arrowstyle": "-|>", "color": "#333333", "patchA": boxes[start], "patchB": boxes[stop]}
        axes.annotate("", head, tail, arrowprops=style)
    figure.savefig(Path(__file__).with_name("architecture.png"), dpi=110)


if __name__ == "__main__":
    main()
