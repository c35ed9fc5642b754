"""Tools for a plugin's author: they derive its declaration, its equations and its rules. Evaluating never loads them."""

from loopcore.derive.declaration import derive_topology, plugin_source
from loopcore.derive.flow import boundary_values, equations
from loopcore.derive.insertion.systems import insertion_files
from loopcore.derive.kite_fourier import kite_systems
from loopcore.derive.kite_radial import kite
from loopcore.derive.parts import derive_rules, find_masters, write_rules
from loopcore.derive.radial import bubble_pair, in_series, line
from loopcore.derive.radial_fourier import fourier_system

__all__ = [
    "boundary_values",
    "bubble_pair",
    "derive_rules",
    "derive_topology",
    "equations",
    "find_masters",
    "fourier_system",
    "in_series",
    "insertion_files",
    "kite",
    "kite_systems",
    "line",
    "plugin_source",
    "write_rules",
]
