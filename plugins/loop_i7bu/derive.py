"""Derives I7bu from its propagators. Run it to rewrite loop_i7bu/__init__.py."""

from pathlib import Path

from loopcore.derive import derive_topology, plugin_source

LINES = "q, k-p, q-p, k-q, r, k-r, q-r"
DESCRIPTION = "three loops: the Benz diagram less one outer line"


def derive() -> str:
    return plugin_source(derive_topology("I7bu", LINES, DESCRIPTION))


if __name__ == "__main__":
    (Path(__file__).parent / "loop_i7bu" / "__init__.py").write_text(derive(), encoding="utf-8")
