"""One expression for a table of numbers."""

import cmath
import io

import numpy
import openpyxl
import pytest

from loopcore import InputError, batch

NUMBERS = [[3.0, 1.0], [-2.0, 0.5], [7.0, 2.0]]
EXPECTED = [m * (2 - cmath.log(m) - (1 - m / s) * cmath.log(1 - s / m).conjugate()) for s, m in NUMBERS]


def values(rows):
    assert {row["status"] for row in rows} == {"ok"}
    return pytest.approx([complex(float(row["re"]), float(row["im"])) for row in rows], rel=1e-14)


def saved(**options):
    out = io.StringIO()
    numpy.savetxt(out, NUMBERS, **options)
    return out.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        saved(header="s mt"),
        saved(header="a scan over s\ns mt", fmt="%8.3f", newline="\r\n", footer='the "end'),
        saved(header="s mt", delimiter="\t", comments=""),
        saved(header="s,mt", delimiter=","),
        "Values of s and mt\n\ns;mt\n3;1\n-2;0,5\n# left out\n7;2\n".encode("utf-16"),
    ],
)
def test_tables_of_numbers(rows_of, content):
    assert values(rows_of(content, integral="mt(B(0,mt) + 0)")) == EXPECTED


def test_spaces_with_a_column_of_integrals(rows_of):
    rows = rows_of("integral  s  m\nm*B(0, m)  3  1\nm*B(0,m) -2 0.5\n  m*B(0,m) 7\n")
    assert values(rows[:2]) == EXPECTED[:2] and "fewer cells" in rows[2]["status"]


def test_a_result_file_and_a_workbook(table, tmp_path):
    book = openpyxl.Workbook()
    for row in ["s", "mt", "qq"], *NUMBERS, [1, 1, "=1+1"]:
        book.active.append(row)
    book.save(tmp_path / "points.xlsx")
    out = io.StringIO()
    batch.run(
        tmp_path / "points.xlsx", out, integral=table("r = x B[0,x]; other = 1", "r.m"), name="r", masses={"x": "mt"}
    )
    *rows, formula = (line.split(",") for line in out.getvalue().splitlines()[1:])
    assert values([{"re": row[3], "im": row[4], "status": row[6]} for row in rows]) == EXPECTED
    assert "Error" in ",".join(formula)


def test_the_sheet_and_ds_of_an_expression(rows_of):
    rows = rows_of("s,sheet,ds\n3-1j,,\n3-1j,1,\n3,,1\n", integral="2*B(0,0)", sheet=2)
    assert values(rows) == [2 * (2 - cmath.log(3 - 1j) + 1j * cmath.pi), 2 * (2 - cmath.log(-3 + 1j)), -2 / 3]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("# s m\n1 2\n", "no column for mt"),
        ("mt\n1\n", "no column for s"),
        ("1 2\n", "no header"),
        ("integral,s\nA(1),1\n", "drop one"),
    ],
)
def test_a_table_that_does_not_fit(text_of, content, message):
    with pytest.raises(InputError, match=message):
        text_of(content, integral="B(0,mt)")


def test_a_run_is_not_resumed_with_another_expression(table, tmp_path):
    source, out = table("s\n1\n"), tmp_path / "values.csv"
    batch.run(source, out, integral="B(0,1)")
    with pytest.raises(InputError, match="begun with integral"):
        batch.run(source, out, integral="B(0,2)", resume=True)
