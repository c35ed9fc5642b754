"""The public contract for plugins: all that a plugin needs to import from loopcore."""

from loopcore.topology.aliases import Alias
from loopcore.topology.contract import CONTRACT, Topology, hookimpl
from loopcore.topology.formula import (
    Formula,
    at_zero,
    eps,
    eps_polynomial,
    gamma,
    integrals,
    s,
    scale,
    state,
    symbols,
    zeta,
)
from loopcore.topology.system import System

__all__ = [
    "CONTRACT",
    "Alias",
    "Formula",
    "System",
    "Topology",
    "at_zero",
    "eps",
    "eps_polynomial",
    "gamma",
    "hookimpl",
    "integrals",
    "s",
    "scale",
    "state",
    "symbols",
    "zeta",
]
