"""Derives I8la from its propagators. Run it to rewrite loop_i8la/__init__.py."""

from pathlib import Path

from loopcore.derive import derive_topology, plugin_source

LINES = "k, q, r, k-p, q-p, r-p, k-q, q-r"
DESCRIPTION = "three loops: the ladder"


def derive() -> str:
    return plugin_source(derive_topology("I8la", LINES, DESCRIPTION))


if __name__ == "__main__":
    (Path(__file__).parent / "loop_i8la" / "__init__.py").write_text(derive(), encoding="utf-8")
