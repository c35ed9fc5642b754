"""Derives I7fa from its propagators. Run it to rewrite loop_i7fa/__init__.py."""

from pathlib import Path

from loopcore.derive import derive_topology, plugin_source

LINES = "k, q, r, k-p, r-p, k-q, q-r"
DESCRIPTION = "three loops: the fan, a ladder less one middle rail"


def derive() -> str:
    return plugin_source(derive_topology("I7fa", LINES, DESCRIPTION))


if __name__ == "__main__":
    (Path(__file__).parent / "loop_i7fa" / "__init__.py").write_text(derive(), encoding="utf-8")
