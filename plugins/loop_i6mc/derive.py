"""Derives I6mc from its propagators. Run it to rewrite loop_i6mc/__init__.py."""

from pathlib import Path

from loopcore.derive import derive_topology, plugin_source

LINES = "k, q, k-p, q-p, r, k-q-r"
DESCRIPTION = "three loops: a kite with a bubble for its central line"


def derive() -> str:
    return plugin_source(derive_topology("I6mc", LINES, DESCRIPTION))


if __name__ == "__main__":
    (Path(__file__).parent / "loop_i6mc" / "__init__.py").write_text(derive(), encoding="utf-8")
