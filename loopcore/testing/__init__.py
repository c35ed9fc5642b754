"""The checks that every plugin's test suite inherits, and a way to try topologies without a package."""

from typing import TYPE_CHECKING, Any

from loopcore.topology.registry import override

if TYPE_CHECKING:
    from loopcore.testing.suite import PluginChecks

__all__ = ["PluginChecks", "override"]


def __getattr__(name: str) -> Any:
    if name != "PluginChecks":
        raise AttributeError(f"module 'loopcore.testing' has no attribute {name!r}")
    from loopcore.testing.suite import PluginChecks  # only this needs pytest

    return PluginChecks
