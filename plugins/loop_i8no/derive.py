"""Derives I8no from its propagators. Run it to rewrite loop_i8no/__init__.py."""

from pathlib import Path

from loopcore.derive import derive_topology, plugin_source

LINES = "k, q, k-p, q-p, r, k-r, q-r, k+q-r-p"
DESCRIPTION = "three loops: the non-planar diagram"


def derive() -> str:
    return plugin_source(derive_topology("I8no", LINES, DESCRIPTION))


if __name__ == "__main__":
    (Path(__file__).parent / "loop_i8no" / "__init__.py").write_text(derive(), encoding="utf-8")
