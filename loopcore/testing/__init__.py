"""The checks that every plugin's test suite inherits. This package needs pytest."""

from loopcore.testing.suite import PluginChecks
from loopcore.topology.registry import override

__all__ = ["PluginChecks", "override"]
