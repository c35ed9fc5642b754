"""The checks that every plugin's test suite inherits. This package needs pytest."""

from loopcore.testing.suite import PluginChecks

__all__ = ["PluginChecks"]
