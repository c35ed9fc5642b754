"""Each program's notation, on set-ups that all describe the same kite."""

import re
import shutil
from pathlib import Path

import pytest

import loopcore
from loopcore import InputError
from loopcore.families import read_table, translate
from loopcore.notation import as_expression, expression_text
from loopcore.notation.symbols import NO_S
from loopcore.topology.reading import read, vocabulary

SET_UPS = Path(__file__).with_name("set_ups")
PROGRAMS = {
    "Kira": ([SET_UPS / "config"], "{name}[{indices}]"),
    "Kira, FORM": (sorted((SET_UPS / "config").iterdir()), "{name}({indices})"),
    "FeynCalc": ([SET_UPS / "feyncalc.m"], 'GLI["{name}", {{{indices}}}]'),
    "FIRE": ([SET_UPS / "fire.m", SET_UPS / "fire.config"], "G[{number}, {{{indices}}}]"),
    "LiteRed": ([SET_UPS / "litered.m"], "LiteRed`j[{name}, {indices}]"),
}
KITE = "Loop({k1,m^2},{k2,m2,2},{k1-p,0},{k2-p,m^2,-1},{k1-k2,0,2})"
FIRE = "Internal = {k}; External = {q}; Propagators = {%s}; Replacements = {%s};"


def translated(text, families=None, s=10, masses=None):
    (found,), s, masses = translate([text], families, s, masses, own_measure=False)
    return unmarked(printed(found)), expression_text(as_expression(s)), masses


def printed(item):
    return item if isinstance(item, str) else expression_text(item.statements(vocabulary())[0].tree)


def unmarked(text):
    return text.replace("Bold(", "(")


@pytest.fixture
def fire(tmp_path):
    def run(text, propagators="k^2 - x, (k + q)^2", replacements="q^2 -> s", **point):
        (tmp_path / "one.m").write_text(FIRE % (propagators, replacements))
        return translated(text, tmp_path / "one.m", **point)

    return run


@pytest.mark.parametrize(("number", "name", "sign"), [(1, "kite", -1), (2, "expanded", -1), (7, "opposite", 1)])
@pytest.mark.parametrize("program", PROGRAMS)
def test_each_program(program, number, name, sign):
    paths, spelling = PROGRAMS[program]
    text = spelling.format(name=name, number=number, indices="1,2,1,-1,2")
    assert translated(f"pp*{text}", paths)[0] == f"s*({'-' * (sign < 0)}{KITE})"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
@pytest.mark.parametrize("program", PROGRAMS)
def test_files_as_editors_save_them(program, encoding, line_end, tmp_path):
    shutil.copytree(SET_UPS, tmp_path, dirs_exist_ok=True)
    for path in filter(Path.is_file, tmp_path.rglob("*")):
        comment = "(* Grüße *)\n" if path.suffix == ".m" else "# Grüße\n"
        path.write_text(comment + path.read_text(), encoding=encoding, newline=line_end)
    paths, spelling = PROGRAMS[program]
    text = spelling.format(name="kite", number=1, indices="1,2,1,-1,2")
    assert KITE in translated(text, [tmp_path / path.relative_to(SET_UPS) for path in paths])[0]


def test_scalar_products_change_their_sign():
    lines = "{k1,m2},{k2,m2},{k1+k2-p,0}"
    expected = expression_text(read(f"-Loop({lines},(-2*k1.p-m2)^2,(-k2.p))"))
    assert translated("sun[1,1,1,-2,-1]", SET_UPS)[0] == f"({expected})"
    # LiteRed appends l1.l2, and then l1.Q.
    expected = expression_text(read(f"-Loop({lines},(-k1.k2),(-k1.p)^3)"))
    assert translated("j[sun,1,1,1,-1,-3]", SET_UPS / "litered.m")[0] == f"({expected})"


def test_a_loop_without_a_propagator_vanishes():
    assert translated("kite[1,0,1,0,0] + kite[1,-1,1,0,0] + kite[0,0,0,0,1]", SET_UPS)[0] == "(0)+(0)+(0)"


def test_factors_and_fractions_of_momenta(fire):
    assert fire("one[1,2]", "a (k^2 - x), (k + q/2)^2 - x")[0] == "((-16/a)*Loop({k1,x},{2*k1+p,4*x,2}))"


def test_the_name_of_the_dimension():
    assert translated("(n-4) 2n j[kite,1,1,0,0,0]", SET_UPS / "litered.m")[0].startswith("2*(d-4)*d*(")
    assert translated("dim TAI[dim, 0, {{1, m}}]")[0].startswith("d*(")
    assert translated("Epsilon TAI[4 - 2 Epsilon, 0, {{1, m}}]")[0].startswith("eps*(")


def test_what_is_no_familys_stays(fire):
    text = "G(1,2,3,4,5)*F[1',2,3,4]+(*one[1]*)B(x,1)+done[1,1]"
    assert fire(text)[0] == text


@pytest.mark.parametrize(
    ("rule", "point", "coefficient", "s"),
    [
        ("", {}, "y", 10),
        ("q^2 -> y", {}, "s", 10),
        ("q q -> -y", {}, "(-s)", 10),
        ("2 q^2 -> y + x", {"masses": {"x": 1}}, "(2*s-x)", 10),
        ("q^2 -> y", {"masses": {"y": 10}}, "y", 10),
        ("q^2 -> y^2", {"masses": {"y": 3}, "s": NO_S}, "y", "y^2"),
        ("q^2 -> -1", {"s": NO_S}, "y", "-1"),
    ],
)
def test_p_squared_is_s(fire, rule, point, coefficient, s):
    text, found, _ = fire("y*one[1,1]", replacements=rule, **point)
    assert (text.partition("*(Loop")[0], found) == (coefficient, str(s))


def test_a_familys_qq_is_not_the_scale(fire):
    assert fire("qq*G[5,{1,1}]", replacements="q^2 -> qq")[0].startswith("s*")
    with pytest.raises(InputError, match="give that as s"):
        fire("one[1,1]", replacements="q^2 -> qq", masses={"qq": 3})


def test_a_symbol_that_kira_replaces_by_one(tmp_path):
    shutil.copytree(SET_UPS / "config", tmp_path, dirs_exist_ok=True)
    kinematics = (tmp_path / "kinematics.yaml").read_text()
    for unit in ("m2", "pp"):
        (tmp_path / "kinematics.yaml").write_text(f"{kinematics}  symbol_to_replace_by_one: {unit}\n")
        assert translated("sun[1,1,1,0,0]", tmp_path, s=NO_S if unit == "pp" else 10)[2] == {unit: 1}
        with pytest.warns(UserWarning, match=f"replaces {unit} by 1"):
            translated("sun[1,1,1,0,0]", tmp_path / "integralfamilies.yaml", masses={"m2": 2})


def test_doubtful_conventions_get_a_warning(fire, tmp_path):
    assert "{k1,-x}" in fire("one[1,1]", "k^2 + x, (k + q)^2", masses={"x": -2})[0]
    (tmp_path / "tachyon.m").write_text("FCTopology[t, {SFAD[{k, -x}]}, {k}, {}, {}, {}]")
    with pytest.warns(UserWarning, match="squared mass -x, since a family's metric is Minkowski's"):
        translated("GLI[t,{1}]", tmp_path / "tachyon.m")
    (tmp_path / "B.m").write_text(FIRE % ("k^2, (k + q)^2", ""))
    with pytest.warns(UserWarning, match="read as the family"):
        assert translated("B(1,1) + B(x,1)", tmp_path / "B.m")[0].endswith("{k1+p,0}))+B(x,1)")


@pytest.mark.parametrize(
    ("text", "families", "message"),
    [
        ("sun[1,1,1,1,0]", "config", "propagator 4 is linear"),
        ("sun[1,1,1]", "config", "5 propagators, but the integral has 3"),
        ("sun[1,1,1,0,n]", "config", "whole number"),
        ("sun[1,1,1,0,10000]", "config", "whole number"),
        ("cut[1,1]", "config", "cut propagators"),
        ("GLI[moon,{1}]", "feyncalc.m", "no family moon. Known: kite"),
        ("GLI[moon,{1}]", None, "--families"),
        ("G[1,{1,1,1,1,1}]", None, "--families"),
        ("G[1,{1,1,1,1,1}]", "fire.m", r"\.config file"),
        ("SPD[l1] GLI[kite,{1,1,1,1,1}]", "feyncalc.m", "stands outside"),
        ("SPD[p,q] TAI[D,0,{{1,m}}]", None, "only scalar product"),
        ("TBI[D+2,s,{{1,m},{1,m}}]", None, "shifted dimension"),
        ("TBI[eps,s,{{1,m},{1,m}}]", None, "dimension must be"),
        ("TBI[D,s,{{1,m}}]", None, "2 pairs"),
        ("TBI[D,s,{{1,m},{}}]", None, "2 pairs"),
        ("TFI[D,s,dp,{1,0},{1,1,1,1,1}]", None, "light-like"),
        ("TBI[D,a,{1,1}] + TBI[D,b,{1,1}]", None, "different p"),
        ("TBI[D,m^2,{1,1}]", None, "set m"),
        ("TBI[D,9,{1,1}]", None, "that is 9, but s is 10"),
        ("x", "absent.m", "cannot read"),
        ("x", "config/kinematics.yaml", "defines no family"),
        ("x", "../../conftest.py", "defines no family"),
        ("x", "..", "has no integralfamilies.yaml"),
    ],
)
def test_refusals(text, families, message):
    with pytest.raises(InputError, match=message):
        translated(text, families and SET_UPS / families)


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("External = {q, r}; Propagators = {(k + q)^2, (k + r)^2}", "external momenta q and r"),
        ("Propagators = {k^2, (k + r)^2}", "declared"),
        ("Propagators = {k^2, k^4}", "propagator 2: it is no sum"),
        ("Propagators = {k^2, (k + a q)^2}", "propagator 2 is linear, or"),
        ("Propagators = Table[(k + i q)^2, {i, 2}]", "line 2: only Mathematica can work out Table"),
        ('Propagators = {k^2, Run["touch ran"]}', r"work out Run\["),
        ("If[c, x = 1]; Propagators = {k^2 - x, (k + q)^2}", "line 2 could change it"),
        ("Propagators = {k^2, (k + q)^2} // Reverse", "work out Reverse"),
        ("Propagators = {k^2, " + "(" * 500 + "k" + ")" * 500 + "}", "line 2 could change it"),
        ("a = x; " + "a = a a; " * 18 + "Propagators = {k^2, a}", "too large"),
        ('Propagators = {k^2, k q}; SaveStart["one"]; Propagators = {k q, k^2}; SaveStart["one"]', "different ways"),
    ],
    ids=lambda value: re.sub(r"\W", "", value)[:30],
)
def test_a_script_is_never_run_or_guessed_at(script, message, tmp_path):
    (tmp_path / "one.m").write_text(f"Internal = {{k}}; External = {{q}};\n{script}")
    with pytest.raises(InputError, match=message):
        translated("one[1,1]", tmp_path / "one.m")


@pytest.mark.parametrize(
    "text",
    [
        "integralfamilies: [",
        "integralfamilies: 3",
        "integralfamilies: [{name: a}]",
        "integralfamilies: [{name: a, loop_momenta: k, propagators: [[k, 0]]}]",
        "integralfamilies: [{name: a, loop_momenta: [k], propagators: [[k]]}]",
        "integralfamilies: [{name: a, loop_momenta: [[k]], propagators: [[k, 0]]}]",
        "integralfamilies: [{name: a, loop_momenta: [k], propagators: [[[k], {}]]}]",
        "integralfamilies: !!python/object/apply:os.getcwd []",
    ],
)
def test_malformed_yaml(text, tmp_path):
    (tmp_path / "all.yaml").write_text(f"kinematics: {{}}\n{text}\n")
    with pytest.raises(InputError):
        translated("a[1] + GLI[a,{1}]", tmp_path / "all.yaml")


@pytest.mark.parametrize(
    ("text", "rules"),
    [
        ("{\nb[2,1] -> \n + b[1,1]*(d-3)\n,\nb[0,1] -> \n + 0\n}\n", [("b[2,1]", "+ b[1,1]*(d-3)"), ("b[0,1]", "+ 0")]),
        ("rules = {{G[1,{2,1}] :> G[1,{1,1}]/x}};", [("G[1,{2,1}]", "G[1,{1,1}]/x")]),
        ("id b(2,1) =\n + b(1,1)*(den(x));\nid b(0,1) = 0;", [("b(2,1)", "+ b(1,1)*(den(x))"), ("b(0,1)", "0")]),
        (
            '{{{12,{{11,"d-3"}}},{13,{}}},{{11,{4,{1,1}}},{12,{4,{2,-1}}},{13,{4,{0,1}}}}}',
            [("G[4,{2,-1}]", "(d-3)*G[4,{1,1}]"), ("G[4,{0,1}]", "0")],
        ),
        *((text, None) for text in ("", "x + 1", "{{{1,{}}},{}}", "{{1},{2}}")),
    ],
)
def test_tables(text, rules, tmp_path):
    (tmp_path / "table").write_text(text)
    if rules:
        assert read_table(tmp_path / "table") == rules
    else:
        with pytest.raises(InputError, match="table"):
            read_table(tmp_path / "table")


@pytest.mark.parametrize("rest", ['GLI(* a *)"x"', "SPD (* a *) + 1", "TBI(* a *)"])
def test_a_comment_after_a_name_opens_no_call(rest):
    with pytest.raises(InputError):
        loopcore.laurent("TAI[D,0,{{1,2}}] + " + rest)
