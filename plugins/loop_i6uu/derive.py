"""Derives I6uu from its propagators. Run it to rewrite loop_i6uu/__init__.py."""

from pathlib import Path

from loopcore.derive import derive_topology, plugin_source

LINES = "k, k-p, q, k+q, r, k+r-p"
DESCRIPTION = "three loops: a bubble with a bubble in series in each line"


def derive() -> str:
    return plugin_source(derive_topology("I6uu", LINES, DESCRIPTION))


if __name__ == "__main__":
    (Path(__file__).parent / "loop_i6uu" / "__init__.py").write_text(derive(), encoding="utf-8")
