"""Derives I6mc and its equations in s from its propagators. Run it to rewrite the files of loop_i6mc."""

from pathlib import Path

from loopcore.derive import derive_topology, insertion_files
from loopcore.plugin import integrals, symbols

LINES = "k, q, k-p, q-p, r, k-q-r"
DESCRIPTION = "three loops: a kite with a bubble for its central line"


def derive() -> dict[str, str]:
    u, v, w, x = symbols("u v w x")
    found = derive_topology("I6mc", LINES, DESCRIPTION)
    return insertion_files(found, kite=(u, v, w, x, None), vacuum=integrals("I E G"))


if __name__ == "__main__":
    for name, text in derive().items():
        (Path(__file__).parent / "loop_i6mc" / name).write_text(text, encoding="utf-8")
