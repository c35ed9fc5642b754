import pytest

import loopcore


@pytest.mark.slow
def test_a_master_that_the_first_relations_leave_is_reduced_by_more():
    text = "Loop({k,1},{q,0},{k-p,4},{q-p,0},{r,0},{k-r,0,2},{q-r,0,2},{k+q-r-p,2},q.p)"
    found = loopcore.laurent(text, s=-1, digits=5)
    assert not found[-3].value
    assert [float(found[n].value.real) for n in (-2, -1, 0)] == pytest.approx([0.050738, 0.26795, 0.81560], rel=2e-5)
