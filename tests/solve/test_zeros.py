import loopcore
from loopcore.solve.stored.passes import Pass


def test_a_pole_that_vanishes_at_any_masses_needs_no_deep_proof(monkeypatch):
    bits, run = [], Pass.run
    monkeypatch.setattr(Pass, "run", lambda own, *given: bits.append(own.tolerance) or run(own, *given))
    found = loopcore.laurent("M(1,2,3,4,4+1e-80)", s=30)
    assert not found[-2].value and not found[-1].value and max(bits) < 200
    assert abs(found[0] - loopcore.evaluate("M(1,2,3,4,4)", s=30)) < 1e-14


def test_a_pole_that_is_only_tiny_is_still_found():
    """The deepest pole of the sunset is the sum of its masses, over -2."""
    found = loopcore.laurent("S(1e-40,0,0)", s=1, digits=8)
    assert abs(found[-2].value / -0.5e-40 - 1) < 1e-8
