"""Rows that differ only in their numbers."""

import pytest

import loopcore
from loopcore.batch import compiled


@pytest.mark.parametrize("text", ["S(x,2,x)", "x*B(x,y) + Log[-s/qq]/(x-3)"])
@pytest.mark.parametrize("digits", [8, 15])
def test_they_go_through_one_prepared_function(rows_of, monkeypatch, text, digits):
    served, results = [], compiled.printable_values
    monkeypatch.setattr(compiled, "printable_values", lambda *given: served.append(found := results(*given)) or found)
    rows = rows_of("s,x,y\n" + "".join(f"{n - 9}.1,{n}/4,1.3\n" for n in range(60)), integral=text, digits=digits, qq=3)
    assert sum(abs(value) > 0 for values, _ in served for value in values) > 45
    for row in rows:
        try:
            expected = loopcore.evaluate(
                text, s=row["s"].lstrip("'"), qq=3, masses={"x": row["x"], "y": "1.3"}, digits=25
            )
        except loopcore.SingularPoint:
            assert row["status"].startswith("SingularPoint")
            continue
        miss = abs(expected - loopcore.evaluate(f"{row['re']} + I*{row['im']}", digits=25))
        assert miss <= float(row["error"]) <= abs(expected) / 10**digits
