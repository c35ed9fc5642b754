import runpy
from pathlib import Path

import pytest

from loopcore.testing import PluginChecks

HERE = Path(__file__).parent


class TestI6uu(PluginChecks):
    topologies = ("I6uu",)
    thorough = False
    reference_table = HERE / "reference.csv"


def test_the_generator_reproduces_the_declaration_and_the_equations():
    script, package = runpy.run_path(HERE.parent / "derive.py"), HERE.parent / "loop_i6uu"
    assert script["derive"]() == (package / "__init__.py").read_text(encoding="utf-8")
    assert script["derive_equations"]().dumps() == (package / "equations.json").read_text(encoding="utf-8")


@pytest.mark.slow
class TestI6uuTo30Digits(PluginChecks):
    topologies = ("I6uu",)
    digits = 64  # limits and finite differences are compared to half as many
