import runpy
from pathlib import Path

from loopcore.testing import PluginChecks

HERE = Path(__file__).parent


class TestI7bu(PluginChecks):
    topologies = ("I7bu",)
    reference_table = HERE / "reference.csv"


def test_the_generator_reproduces_the_declaration():
    derive = runpy.run_path(HERE.parent / "derive.py")["derive"]
    assert derive() == (HERE.parent / "loop_i7bu" / "__init__.py").read_text(encoding="utf-8")
