import runpy
from pathlib import Path

from loopcore.testing import PluginChecks

HERE = Path(__file__).parent


class TestI6uu(PluginChecks):
    topologies = ("I6uu",)
    reference_table = HERE / "reference.csv"


def test_the_generator_reproduces_the_declaration():
    derive = runpy.run_path(HERE.parent / "derive.py")["derive"]
    assert derive() == (HERE.parent / "loop_i6uu" / "__init__.py").read_text(encoding="utf-8")
