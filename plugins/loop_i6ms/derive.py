"""Derives I6ms from its propagators. Run it to rewrite loop_i6ms/__init__.py."""

from pathlib import Path

from loopcore.derive import derive_topology, plugin_source

LINES = "q, k-p, q-p, k-q, r, k-r"
DESCRIPTION = "three loops: a kite with a bubble for an outer line"


def derive() -> str:
    return plugin_source(derive_topology("I6ms", LINES, DESCRIPTION))


if __name__ == "__main__":
    (Path(__file__).parent / "loop_i6ms" / "__init__.py").write_text(derive(), encoding="utf-8")
