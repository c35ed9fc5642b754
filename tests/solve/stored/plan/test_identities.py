"""States that are sums of others."""

import pytest

import loopcore
from loopcore.solve.stored.plan import stage
from loopcore.topology.registry import override


@pytest.mark.parametrize(
    ("integral", "s"),
    [("B(0,2)", 7), ("S(1,2',3)", "9-2j"), ("M(1,2,3,4,5)", 6), ("M(1,1,2,2,0)", 9), ("I5b(1,0,2,2,3')", 0)],
)
def test_fewer_states_give_the_same_values(monkeypatch, transports, integral, s):
    fewer = loopcore.laurent(integral, s=s, order=1)
    states = sum(len(program.equations) for program, _ in {id(pair[0]): pair for pair in transports}.values())
    transports.clear()
    monkeypatch.setattr(stage, "without_sums", lambda formula: formula)
    with override():  # it forgets the plans
        for power, result in loopcore.laurent(integral, s=s, order=1).items():
            assert abs(result.value - fewer[power].value) <= result.error + fewer[power].error
    assert states < sum(len(program.equations) for program, _ in {id(pair[0]): pair for pair in transports}.values())
