"""The checks that every plugin's test suite inherits, and a way to try topologies without a package."""

from typing import TYPE_CHECKING

import lazy_loader

from loopcore.topology.registry import override

if TYPE_CHECKING:
    from loopcore.testing.suite import PluginChecks

__all__ = ["PluginChecks", "override"]
__getattr__, _, _ = lazy_loader.attach(__name__, submod_attrs={"suite": ["PluginChecks"]})  # only it needs pytest
