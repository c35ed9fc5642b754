"""Derives I8be from its propagators. Run it to rewrite loop_i8be/__init__.py."""

from pathlib import Path

from loopcore.derive import derive_topology, plugin_source

LINES = "k, q, k-p, q-p, k-q, r, k-r, q-r"
DESCRIPTION = "three loops: the Benz diagram"


def derive() -> str:
    return plugin_source(derive_topology("I8be", LINES, DESCRIPTION))


if __name__ == "__main__":
    (Path(__file__).parent / "loop_i8be" / "__init__.py").write_text(derive(), encoding="utf-8")
