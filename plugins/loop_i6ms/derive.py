"""Derives I6ms and its equations in s from its propagators. Run it to rewrite the files of loop_i6ms."""

from pathlib import Path

from loopcore.derive import derive_topology, insertion_files
from loopcore.plugin import integrals, symbols

LINES = "q, k-p, q-p, k-q, r, k-r"
DESCRIPTION = "three loops: a kite with a bubble for an outer line"


def derive() -> dict[str, str]:
    u, v, w, x = symbols("u v w x")
    found = derive_topology("I6ms", LINES, DESCRIPTION)
    return insertion_files(found, kite=(None, u, v, w, x), vacuum=integrals("I E G"))


if __name__ == "__main__":
    for name, text in derive().items():
        (Path(__file__).parent / "loop_i6ms" / name).write_text(text, encoding="utf-8")
