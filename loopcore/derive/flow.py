"""The equations in s and the boundary values of a topology's masters, written out."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from loopcore.topology.contract import Topology
from loopcore.topology.registry import override


def equations(topology: Topology, masses: Sequence[object], s: object = None) -> dict[str, Any]:
    """The derivative by s of each bold master, in SymPy, exact in eps. Past five lines, s too must be a number."""
    from loopcore.algebra.identities import derivative  # loads SymPy

    with override(topology):
        return {str(master): derivative(master, "s", bold=True, s=s) for master in topology.masters(*masses)}


def boundary_values(topology: Topology, masses: Sequence[object]) -> dict[str, Any]:
    """Each bold master at s = 0, where it is regular, in the vacuum masters."""
    from loopcore.algebra.identities import reduce

    with override(topology):
        return {str(master): reduce(master, bold=True, s=0) for master in topology.masters(*masses)}
