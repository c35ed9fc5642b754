"""The checks as a pytest class."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import ClassVar

import mpmath
import pytest

from loopcore.testing import by_parts, declaration, reference, values
from loopcore.testing.probe import Probe
from loopcore.topology.registry import topology

_NEEDS = {
    "test_boundary_values": "cuts",
    "test_independence_of_the_path": "cuts",
    "test_special_systems": "special_systems",
    "test_exact_rules": "rules",
}
"""Checks that apply only to a topology with this field."""
_DEAR = ("test_qq_equation", "test_derivatives_commute", "test_independence_of_the_path")
"""Checks that a topology that is solved by parts gets only if they are `thorough`."""


class PluginChecks:
    """Subclass this under a name that starts with `Test`, and list the plugin's `topologies`."""

    topologies: ClassVar[Sequence[str]] = ()
    digits: ClassVar[int] = 20
    """Of each evaluation. Finite differences are compared to half as many."""
    thorough: ClassVar[bool] = True
    """If false, the exact rules are not checked, and second derivatives only with the first mass and at eps^0.
    A topology that is solved by parts then has only two different masses and s = 0, and three checks fewer."""
    qq_equations: ClassVar[Mapping[str, str]] = {}
    """For any of the topologies, its known Q^2 d/dQ^2 as text in its own arguments."""
    reference_table: ClassVar[Path | None] = None
    """A CSV file of values from an independent route."""

    def __init_subclass__(cls) -> None:
        """Leaves out the checks that apply to none of the topologies, so that a complete suite skips nothing."""
        if isinstance(cls.topologies, str):
            raise TypeError(f'{cls.__name__} must list its topologies, as in topologies = ("{cls.topologies}",)')
        for test in (*_NEEDS, *_DEAR) if cls.topologies else ():
            if test not in vars(cls):
                setattr(cls, test, getattr(PluginChecks, test) if cls._subjects(test) else None)

    @classmethod
    def _subjects(cls, test: str) -> list[str]:
        if test == "test_exact_rules" and not cls.thorough:
            return []
        names = [name for name in cls.topologies if cls.thorough or test not in _DEAR or not topology(name).by_parts]
        return [name for name in names if test not in _NEEDS or getattr(topology(name), _NEEDS[test])]

    def pytest_generate_tests(self, metafunc: pytest.Metafunc) -> None:
        test = metafunc.function.__name__
        if test == "test_reference_values":
            rows = reference.read(self.reference_table) if self.reference_table else []
            metafunc.parametrize("row", rows or [None], ids=list(map(reference.label, rows)) or ["none"])
        elif hasattr(PluginChecks, test):
            if not self.topologies:
                raise TypeError(f"{type(self).__name__} must list the names to check in `topologies`")
            metafunc.parametrize("name", self._subjects(test))

    @contextmanager
    def _probe(self, name: str) -> Iterator[Probe]:
        if declaration.missing(topology(name)):
            pytest.skip(f"{name} is not complete yet")
        with mpmath.workdps(2 * self.digits + 20):
            yield Probe(topology(name), self.digits, few_masses=topology(name).by_parts and not self.thorough)

    def test_nothing_is_missing(self, name: str) -> None:
        if missing := declaration.missing(topology(name)):
            pytest.fail(f"{name} still needs:\n" + "\n".join(f"- {item}" for item in missing), pytrace=False)

    def test_symmetries(self, name: str) -> None:
        with self._probe(name) as probe:
            declaration.check_symmetries(probe.topology)
            if not probe.topology.by_parts:  # whose values follow from the propagators alone
                values.check_symmetries(probe)

    def test_dimensions(self, name: str) -> None:
        with self._probe(name) as probe:
            declaration.check_dimensions(probe.topology)
            if not probe.topology.by_parts:
                values.check_scaling(probe)

    def test_poles_cancel(self, name: str) -> None:
        with self._probe(name) as probe:
            values.check_poles(probe)

    def test_qq_equation(self, name: str) -> None:
        with self._probe(name) as probe:
            values.check_qq_equation(probe, self.qq_equations.get(name))

    def test_derivatives_commute(self, name: str) -> None:
        with self._probe(name) as probe:
            if probe.topology.by_parts:
                by_parts.check_derivatives(probe)
            else:
                values.check_derivatives(probe, self.thorough)

    def test_boundary_values(self, name: str) -> None:
        with self._probe(name) as probe:
            (by_parts.check_origin if probe.topology.by_parts else values.check_boundary)(probe)

    def test_independence_of_the_path(self, name: str) -> None:
        with self._probe(name) as probe:
            values.check_paths(probe)

    def test_special_systems(self, name: str) -> None:
        with self._probe(name) as probe:
            if probe.topology.by_parts:
                by_parts.check_stored_systems(probe, self.thorough)
            else:
                values.check_special_systems(probe)

    def test_exact_rules(self, name: str) -> None:
        with self._probe(name) as probe:
            values.check_rules(probe)

    def test_reference_values(self, row: reference.Row | None) -> None:
        if self.reference_table is None:
            pytest.skip("no `reference_table` is named")
        if row is None:
            pytest.fail(f"{self.reference_table} still needs values from an independent route", pytrace=False)
        reference.check(row, self.digits)
