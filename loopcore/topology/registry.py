"""Finds topologies by name. A plugin is imported only when one of its names is used."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from threading import RLock
from typing import Any, TypeVar

import pluggy

from loopcore.caches import cached, clear
from loopcore.errors import PluginError, UnknownTopology
from loopcore.topology.contract import CONTRACT, Hooks, Topology

GROUP, ALIAS_GROUP = "loopcore.topologies", "loopcore.aliases"

_Offer = TypeVar("_Offer", bound=Any)

_manager = pluggy.PluginManager("loopcore")
_manager.add_hookspecs(Hooks)
_loading = RLock()
_overrides: dict[str, Topology] = {}


def _use_overrides(overrides: dict[str, Topology]) -> None:
    _overrides.clear()
    _overrides.update(overrides)
    clear()


@contextmanager
def override(*replacements: Topology) -> Iterator[None]:
    """For tests: these topologies come before the installed ones, in every thread."""
    before = dict(_overrides)
    _use_overrides(before | {replacement.name: replacement for replacement in replacements})
    try:
        yield
    finally:
        _use_overrides(before)


@cache
def installed() -> dict[str, dict[str, list[EntryPoint]]]:
    """The entry points of each of loopcore's groups, by name. Only a clash of plugins gives a name several."""
    found: dict[str, dict[str, list[EntryPoint]]] = {GROUP: {}, ALIAS_GROUP: {}}
    points = entry_points()
    for group, names in found.items():
        for point in points.select(group=group):
            names.setdefault(point.name, []).append(point)
    return found


def topologies() -> list[str]:
    """Every registered name."""
    return sorted({*installed()[GROUP], *_overrides})


@cached(1024)
def topology(name: str) -> Topology:
    """The topology of this name."""
    if name in _overrides:
        return _overrides[name]
    if name not in installed()[GROUP]:
        raise UnknownTopology(_unknown(name))
    found, *_ = provided(GROUP, name, _from_hook)
    if found.contract not in range(1, CONTRACT + 1):
        plugin = installed()[GROUP][name][0].value
        raise PluginError(
            f"the plugin {plugin} targets version {found.contract} of the contract; this loopcore has {CONTRACT}"
        )
    return found


def provided(group: str, name: str, offers: Callable[[Any], Iterable[_Offer]]) -> list[_Offer]:
    """Those of this name. `offers` lists all in the object that its entry point leads to."""
    point, *others = points = installed()[group][name]
    if others:
        plugins = " and ".join(sorted(point.value for point in points))
        raise PluginError(f"the plugins {plugins} both provide {name}: uninstall one of them")
    with _loading:
        try:
            found = [offer for offer in offers(point.load()) if offer.name == name]
        except (Exception, SystemExit) as error:
            raise PluginError(f"the plugin {point.value} for {name} failed to load: {error!r}") from error
    if not found:
        raise PluginError(f"the plugin {point.value} has an entry point for {name} but does not provide it")
    return found


def _from_hook(module: object) -> list[Topology]:
    if not _manager.is_registered(module):
        _manager.register(module)
    others = [plugin for plugin in _manager.get_plugins() if plugin is not module]
    offered = [item for answer in _manager.subset_hook_caller("loopcore_topologies", others)() for item in answer]
    if not all(isinstance(item, Topology) for item in offered):
        raise TypeError("its hook must return Topology objects")
    return offered


def _unknown(name: str) -> str:
    """A name that is merely similar is another integral, so none is suggested."""
    alike = [known for known in topologies() if known.lower() == str(name).lower()]
    hint = f"Did you mean {' or '.join(alike)}?" if alike else "Write it as a Loop, or see `loopcore list`."
    return f"unknown integral {name!r}. {hint} Known: {', '.join(topologies())}"
