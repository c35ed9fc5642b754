"""Exported rules, read back by FORM, by SymPy's parser for Mathematica, and by `sympify`."""

import re
import shutil
import subprocess
import sysconfig
from fractions import Fraction
from functools import cache
from math import prod

import pytest
import sympy
from sympy.core.function import AppliedUndef
from sympy.parsing.mathematica import MathematicaParser

import loopcore
from loopcore.algebra.export import export, rules, write
from loopcore.algebra.export.dialects import DIALECTS
from loopcore.algebra.identities.symbolic import LoopIntegral

VALUES = {"s": 101, "qq": 3, "eps": 19, "u": 31, "v": 2, "w": 5, "x": 7, "y": 11, "z": 17}
CASES = pytest.mark.parametrize(
    ("name", "bold"),
    [
        ("B", True),
        ("I", False),
        ("S", False),
        ("Tbar", True),
        ("U", False),
        ("S(0,x,2*x)", True),
        ("E(x,x,x,x)", False),
        *(
            pytest.param(name, bold, marks=pytest.mark.slow)
            for name, bold in [("I4", True), ("I5a", False), ("I5b", True), ("I5c", False), ("G", False), ("H", False)]
        ),
    ],
)
cached_rules = cache(rules)


def at_values(expression):
    return expression.xreplace({sympy.Symbol(name): sympy.Integer(value) for name, value in VALUES.items()})


def exported(name, format, bold):
    """As `export` writes it, without deriving the rules again for each format."""
    return DIALECTS[format].file(name.partition("(")[0], "title", cached_rules(name, bold))


def run_form(folder, header, name, expressions, bold):
    """Each expression after one call of the procedure, with numbers for s, qq and eps."""
    (folder / "rules.h").write_text(header)
    lines = [
        "#-",
        "Off statistics;",
        "#include rules.h",
        "Symbol number;",
        *(f"Local e{i} = {expression};" for i, expression in enumerate(expressions)),
        f"#call {name}rules",
        f"Multiply replace_({','.join(f'{name},{VALUES[name]}' for name in ('s', 'qq', 'eps'))});",
        ".sort",
        f"#call {name}polynomials",
        "id den(number?number_) = 1/number;",
        ".sort",
        *(f'#write <out.txt> "%E;", e{i}' for i in range(len(expressions))),
        ".end",
    ]
    (folder / "run.frm").write_text("\n".join(lines) + "\n")
    form = shutil.which("form", path=sysconfig.get_path("scripts")) or "form"
    done = subprocess.run([form, "-q", "run.frm"], cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout

    def integral(call):
        name, count = call.func.__name__, len(loopcore.topology(call.func.__name__).arguments)
        return LoopIntegral.build(name, call.args[-count:], call.args[:-count] or [0] * count, bold)

    functions = {name: sympy.Function(name) for name in loopcore.topologies()}
    texts = "".join((folder / "out.txt").read_text().split()).replace("\\", "").split(";")[:-1]
    return [sympy.sympify(text, functions).replace(lambda e: isinstance(e, AppliedUndef), integral) for text in texts]


@CASES
def test_form_applies_each_rule(name, bold, tmp_path):
    found = cached_rules(name, bold)
    header, expressions = exported(name, "form", bold), []
    for rule in found:
        text = write(rule.integral if not rule.generic else at_values(rule.integral), "form")
        expressions.append(f"d{rule.variable}({text})" if rule.variable else text)
    if not found[0].generic:  # these rules match the symbol x alone, so it gets its value last
        header = header.replace("#endprocedure", f"Multiply replace_(x,{VALUES['x']});\n#endprocedure")
    results = run_form(tmp_path, header, name.partition("(")[0], expressions, bold)
    later = {at_values(rule.integral): at_values(rule.value) for rule in found if not rule.variable}
    for rule, result in zip(found, results, strict=True):
        if isinstance(rule.value, LoopIntegral) and not rule.variable:  # a permutation, and then a further rule
            assert result not in later
        else:
            assert sympy.expand(result - at_values(rule.value)) == 0, rule.integral


def test_one_pass_in_form_reaches_masters_with_the_right_value(tmp_path):
    integrals = ["T(3,5,7')", "T(3',5,7)", "S(7,3',5)"]
    texts = ["T(0,0,1,3,5,7)", "T(1,0,0,3,5,7)", "S(0,1,0,7,3,5)"]
    results = run_form(tmp_path, export("S", "form"), "S", texts, False)
    assert not any(any(master.primes) for result in results for master in result.atoms(LoopIntegral))
    found, expected = (loopcore.evaluate(what, VALUES["s"], VALUES["qq"]) for what in (results, integrals))
    assert list(map(complex, found)) == pytest.approx(list(map(complex, expected)), rel=1e-14)


@pytest.mark.parametrize("masses", ["T,A,x", "S,den,ds", "log,massT,T", "Spoly1,I4,zeta"])
def test_form_takes_masses_named_like_its_functions(masses, tmp_path):
    names = masses.split(",")
    numbers = dict(zip(names, (3, 5, 7), strict=True))
    primed = LoopIntegral.build("S", map(sympy.Symbol, names), (2, 0, 0), False)
    dotted = LoopIntegral.build("T", map(sympy.Symbol, names), (1, 0, 0), False)
    values = ",".join(f"{write(sympy.Symbol(name), 'form')},{value}" for name, value in numbers.items())
    header = export(f"S({masses})", "form").replace("#endprocedure", f"Multiply replace_({values});\n#endprocedure")
    (result,) = run_form(tmp_path, header, "S", [write(dotted * sympy.log(2), "form")], False)
    found, expected = loopcore.evaluate([result, -primed * sympy.log(2)], VALUES["s"], VALUES["qq"], masses=numbers)
    assert not any(any(master.primes) for master in result.atoms(LoopIntegral))
    assert complex(found) == pytest.approx(complex(expected), rel=1e-14)


def test_mathematica_gets_none_of_its_own_names_for_a_mass():
    taken, free = ["E", "D", "N", "C", "K", "O", "Re", "Top", "Gamma", "Degree", "massE"], ["T", "MZ", "Mtop2", "mass"]
    assert [write(sympy.Symbol(name), "mathematica") for name in taken + free] == [f"mass{n}" for n in taken] + free
    words = set(re.findall(r"\w+", export("S(E,D,N)").partition("*)")[2]))
    assert {"massE", "massD", "massN"} <= words and not words & {"E", "D", "N"}


@pytest.mark.parametrize("format", ["text", "latex", "mathematica", "form", "sympy"])
def test_numbers_past_pythons_limit_on_printing(format):
    assert re.search(r"\d{4301}", write(loopcore.reduce("B(1e300'''''''',1e-300)"), format))
    assert re.search(r"\d{4301}", write(loopcore.reduce("B(x*(1+7^-6000),y)*log(1+7^-6000)"), format))


@pytest.mark.parametrize("format", ["text", "mathematica", "form"])
def test_functions_in_coefficients_are_read_back(format):
    text = "Gamma[1+eps]*(4*Pi)^eps*Exp[EulerGamma*d]*PolyLog[2,1/x]*B(x',x)/Sqrt[x+1] + A(x)*Exp[1]/x^(3/2)"
    written = write(loopcore.reduce(text, bold=True), format)
    found, expected = (loopcore.laurent(what, s=5, masses={"x": 3})[0] for what in (written, text))
    assert complex(found) == pytest.approx(complex(expected), rel=1e-14)


def test_text_and_latex_are_sympys():
    rule = loopcore.reduce("B(x',-2/3)/7 - 5/2")
    assert (write(rule, "text"), write(rule, "latex")) == (str(rule), sympy.latex(rule))


def stand_in(name, primes, masses):
    """A number that tells integrals apart."""
    return Fraction(hash((*map(ord, name), *primes, *masses)) % 10**9)


def full_form_value(node):
    match node:
        case str():
            return Fraction(VALUES.get(node, node))
        case ["Pattern", symbol, ["Blank"]]:
            return full_form_value(symbol)
        case ["Plus" | "Times" as head, *parts]:
            return (sum if head == "Plus" else prod)(map(full_form_value, parts))
        case ["Power", base, exponent]:
            return full_form_value(base) ** full_form_value(exponent)
        case ["Zeta", "3"]:
            return Fraction(6, 5)
        case [[["Derivative", *primes], head], *masses]:
            primes = list(map(int, primes))
        case [head, *masses]:
            primes = [0] * len(masses)
    assert head not in ("E", "I"), "Mathematica owns this symbol"
    return stand_in({"EE": "E", "II": "I"}.get(head, head), primes, map(full_form_value, masses))


def sympy_value(expression):
    expression = at_values(expression)
    stand_ins = {
        one: sympy.Integer(stand_in(one.name, one.primes, map(int, one.masses)))
        for one in expression.atoms(LoopIntegral)
    }
    return Fraction(str(expression.xreplace(stand_ins | {sympy.zeta(3): sympy.Rational(6, 5)})))


@CASES
def test_an_independent_parser_reads_the_mathematica_rules(name, bold):
    parser = MathematicaParser()  # its last step, to SymPy, knows neither rules nor Derivative[...][f]
    tokens = parser._from_mathematica_to_tokens(exported(name, "mathematica", bold))
    head, *parsed = parser._from_tokens_to_fullformlist([token for token in tokens if token != "\n"])
    assert head == "List"
    for rule, (arrow, left, right) in zip(cached_rules(name, bold), parsed, strict=True):
        assert arrow == "RuleDelayed"
        if rule.variable:
            derivative, left = left
            assert derivative == f"d{rule.variable}"
        assert all((mass[0] == "Pattern") == rule.generic for mass in left[1:])
        assert full_form_value(left) == sympy_value(rule.integral)
        assert full_form_value(right) == sympy_value(rule.value)


@pytest.mark.parametrize("name", ["B", "I", "T", "B(x,2*x)"])
def test_loopcore_reads_its_sympy_rules_back(name):
    loaded = sympy.sympify(export(name, "sympy"))
    assert len(loaded) == len(rules(name, False))
    for left, right in loaded.items():
        variable = {"ds": "s", "dqq": "qq"}.get(left.func.__name__)
        expected = loopcore.derivative(left.args[0], variable) if variable else loopcore.reduce(left)
        assert loopcore.reduce(right) == expected


@pytest.mark.parametrize(
    ("format", "text"),
    [
        ("mathematica", "(2*I*Derivative[0,1,0][II][x,y,3/2]*Zeta[3])/(s-x)^2"),
        ("form", "(2*i_*I(0,1,0,x,y,3/2)*zeta(3))*den(s-x)^2"),
    ],
)
def test_spelling(format, text):
    s, x, y = sympy.symbols("s x y")
    integral = LoopIntegral.build("I", [x, y, sympy.Rational(3, 2)], [0, 1, 0], bold=False)
    assert write(2 * sympy.I * sympy.zeta(3) * integral / (s - x) ** 2, format) == text


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: export("B", "maple"), "choose from mathematica"),
        (lambda: export("I5"), "unknown integral"),
        (lambda: export("B(x)"), "takes 2"),
        (lambda: export(5), "as text"),
        (lambda: write("B(x,y)", "form"), "SymPy expression"),
        (lambda: write(sympy.sin(sympy.Symbol("x")), "form"), "cannot export sin"),
        (lambda: write(sympy.Symbol("m_t"), "mathematica"), "letters and digits"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(loopcore.InputError, match=message):
        call()
