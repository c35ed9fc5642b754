"""`stored/loop_m` is the separate package loop-m 0.1.0: a plugin of contract 1, with files of format 1."""

import json
import os
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import loopcore
from loopcore.testing import override

STORED = Path(__file__).with_name("stored")
SCRIPT = """
import json, loopcore, loop_m
value = complex(loopcore.evaluate("M(0,1,1,0,1)", s=1)).real
print(json.dumps([value, loop_m.__file__, loopcore.topology("M") is loop_m.TOPOLOGY]))
"""
ON_SHELL = 5.038003109117725  # pi^2 ln(2) - 3 zeta(3)/2


def test_an_installed_loop_m_does_not_clash_with_the_bundled_kite(tmp_path):
    info = tmp_path / "loop_m-0.1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: loop-m\nVersion: 0.1.0\n")
    (info / "entry_points.txt").write_text("[loopcore.topologies]\nM = loop_m\n")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(STORED)])}
    done = subprocess.run([sys.executable, "-c", SCRIPT], env=environment, capture_output=True, text=True, check=False)
    assert done.stderr == ""
    # The two share no file either, so uninstalling loop-m takes nothing from loopcore.
    assert json.loads(done.stdout) == [pytest.approx(ON_SHELL), str(STORED / "loop_m" / "__init__.py"), False]


def test_a_plugin_of_contract_1_evaluates_and_reduces():
    primed = "M(3',4,5,6,2)"
    bundled = complex(loopcore.evaluate(primed, s=40))
    with override(runpy.run_path(STORED / "loop_m" / "__init__.py")["TOPOLOGY"]):
        assert complex(loopcore.evaluate("M(0,1,1,0,1)", s=1)) == pytest.approx(ON_SHELL, rel=1e-14)
        assert complex(loopcore.evaluate(loopcore.reduce(primed), s=40)) == pytest.approx(bundled, rel=1e-14)
