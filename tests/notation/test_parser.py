import pickle
import random
import re
from fractions import Fraction

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from loopcore.errors import InputError
from loopcore.notation import (
    Exact,
    Integral,
    NotationError,
    Sum,
    as_expression,
    bound,
    exact,
    expression_text,
    grammar,
    leaves,
    parse_expression,
    parse_masses,
)
from loopcore.notation.parser import parse_statements
from loopcore.topology.reading import read, vocabulary

MINUS, PRIME = "\N{MINUS SIGN}", "\N{PRIME}"


@pytest.mark.parametrize(
    "text",
    [
        "I5a(v,w',x'',-1/4,3)",
        "I5a[v, w', x'', -0.25, 3.]",
        " I5a (v , w ' , x' ', - 1/4 , 3)\n",
        f"I5a(v,w{PRIME},x\N{DOUBLE PRIME},{MINUS}2.5e{MINUS}1,3)",
        'I_5a(v,w\N{RIGHT SINGLE QUOTATION MARK},x",\N{EN DASH}1/4,\N{NO-BREAK SPACE}3)',
        r"$I_{5a}\left(v,\, w^\prime, x^{\prime\prime}, -25\times 10^{-2}, 3\right)$",
        "I\u2085\u2090(v,w',x'',-25\u00d710\u207b\u00b2,3)",
        "I5a[v, Derivative[1][w], Derivative[2][x], -2.5*^-1, 3]",
        "Derivative[0, 1, 2, 0, 0][I5a][v, w, x, -1/4, 3] (* from a notebook *)",
        "\ufeff(I5a(v,(w)',x'',-(1/2)^2,1+2));  # from a file",
    ],
)
def test_spellings_of_one_integral(text):
    assert parse_expression(text) == Integral("I5a", ("v", "w", "x", Exact(Fraction(-1, 4)), Exact(3)), (0, 1, 2, 0, 0))


def test_a_prime_marks_the_whole_argument():
    found = parse_expression("S(8281/29929',3-0.06j',1+1e-30'')")
    assert found.arguments == (Fraction(8281, 29929), Exact(3, Fraction(-3, 50)), 1 + Fraction(1, 10**30))
    assert found.primes == (1, 1, 2)


def test_a_name_is_an_integral_only_with_arguments():
    assert parse_expression("I[T,E,2+3*I]") == Integral("I", ("T", "E", Exact(2, 3)), (0, 0, 0))
    found = read("I*I(T,T,H) + T (T,H,E) - T (H+E) + A (T) E")
    assert [str(leaf) for leaf in leaves(found)] == (["1j", "I(T,T,H)", "T(T,H,E)", "-1", "T", "H", "E", "A(T)", "E"])


@pytest.mark.parametrize(
    ("text", "value"),
    [("-2^2", -4), ("2^3^2", 512), ("2^-1", 0.5), ("8/4/2", 1), ("1-2-3", -4), ("2*-3", -6), ("1/2 (1+3)", 2)],
)
def test_precedence(text, value):
    assert exact(text) == exact(value)


def test_bind_works_out_arithmetic_in_symbols():
    integral = parse_expression("S(2*T',(H-T)/4,T)")
    assert bound(integral, parse_masses({"T": 3, "H": 5})) == parse_expression("S(6',1/2,3)")
    with pytest.raises(InputError, match="symbol H has no value"):
        bound(integral, parse_masses({"T": 3}))


@pytest.mark.parametrize(
    ("marked", "problem"),
    [
        ("B(1,2@", "expected ',' or '\\)' but the text ends"),
        ("B(1,2@]", "expected ',' or '\\)'"),
        ("B(1 @2)", "expected ','"),
        ("B(1,@,2)", "expected a number"),
        ("B(1,2)@)", "expected an operator"),
        ("B(1,2)@'", "a prime belongs"),
        ("B(x'@+y,2)", "expected ','"),
        ("B(1,@?)", "unexpected character"),
        ("B(1,1@/0)", "division by zero"),
        ("B(1,@A(1))", "without an integral"),
        ("B(1,1/2@x)", "fraction bar"),
        ("B(1,@nan)", "finite"),
        ("B(1,1)@, B(1,2)", "in a list"),
        ("B(1,1) +\n  2 * @* B(1,2)", "line 2, column 7"),
        ("@__import__('os').getcwd()", "unexpected character"),
    ],
)
def test_a_mistake_points_at_its_place(marked, problem):
    with pytest.raises(NotationError, match=problem) as caught:
        parse_expression(marked.replace("@", ""))
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.position == marked.index("@")
    assert "\n" not in str(error)


def test_a_long_sum_is_flat():
    found = parse_expression(" + ".join(f"{n}*x^2/(x-y)*I4(x',y,{n},1)" for n in range(2, 5002)))
    assert isinstance(found, Sum)
    assert len(found.terms) == 5000


def test_sympy_functions_and_their_derivatives():
    x, y = sympy.symbols("x y")
    B = sympy.Function("B")
    assert as_expression(B(x, 2 * y).diff(x, 2)) == parse_expression("B(x'',2*y)")
    assert as_expression(B(x, y).diff(x).subs({x: 3, y: 5})) == parse_expression("B(3',5)")
    assert as_expression(sympy.Derivative(B(x, x), x)) == parse_expression("B(x',x) + B(x,x')")
    assert {str(leaf) for leaf in leaves(as_expression(B(x, x).diff(x)))} == {"B(x',x)", "B(x,x')"}
    assert as_expression(B(2 * x, sympy.Symbol("xi_1")).diff(x)).factors[1].arguments == ("2*x", "xi_1")
    with pytest.raises(InputError, match="by an argument"):
        as_expression(sympy.Derivative(B(x, y), sympy.Symbol("s")))


parts = st.fractions(-1000, 1000, max_denominator=1000)
arguments = st.sampled_from(["x", "T", "E", "m_t", "2*T"]) | st.builds(Exact, parts, parts | st.just(0))


@given(st.sampled_from(["I", "E", "T", "I5a"]), st.lists(st.tuples(arguments, st.integers(0, 2)), max_size=4))
def test_an_integral_reads_back(name, marked):
    integral = Integral(name, tuple(mass for mass, _ in marked), tuple(count for _, count in marked))
    assert parse_expression(str(integral)) == integral
    assert parse_expression(str(integral).replace(",", " ,\t").replace("'", PRIME)) == integral


def combined(inner):
    def join(operator, operation):
        return st.builds(lambda a, b: (f"({a[0]}){operator}({b[0]})", operation(a[1], b[1])), inner, inner)

    nonzero = inner.filter(lambda pair: pair[1])
    return st.one_of(
        join("+", Fraction.__add__),
        join("-", Fraction.__sub__),
        join(" ", Fraction.__mul__),
        st.builds(lambda a, b: (f"({a[0]})/({b[0]})", a[1] / b[1]), inner, nonzero),
        st.builds(lambda a, n: (f"-({a[0]})^{n}", -(a[1] ** n)), nonzero, st.integers(-2, 2)),
    )


atoms = st.sampled_from([("x", Fraction(3, 7)), ("y", Fraction(-5))]) | parts.map(lambda c: (str(c), c))


@given(st.recursive(atoms, combined, max_leaves=8))
def test_arithmetic_agrees_with_fractions_also_after_printing(pair):
    text, value = pair
    masses = {"x": "3/7", "y": -5}
    assert exact(text, masses) == value
    assert exact(expression_text(parse_expression(text)), masses) == value


pieces = [*"()[]{},'+-*/^ .`;_\\#0129xIejB\u00b2\u2084\u207b", "B(", "Derivative[", "Complex[", "1e9", "*^", "(*"]


@given(st.text(max_size=20) | st.lists(st.sampled_from(pieces), max_size=14).map("".join))
def test_any_text_gives_a_tree_that_reads_back_or_a_placed_error(text):
    try:
        found = parse_expression(text)
    except NotationError as error:
        assert 0 <= error.position <= len(text)
    else:
        again = parse_expression(expression_text(found))
        assert {leaf for leaf in leaves(again) if isinstance(leaf, str)} == {
            leaf for leaf in leaves(found) if isinstance(leaf, str)
        }


def test_terms_from_remembered_pieces_are_those_of_the_grammar(monkeypatch):
    draw = random.Random(23)
    factors = [
        "2",
        "0",
        "16",
        "x",
        "y^2",
        "x^-2",
        "I",
        "p.k",
        "p.k^2",
        "(x-y)",
        "(1+(x*y))^2",
        "B[x,2*y]",
        "B(x',y)",
        "x(1+y)",
        "Log[x]",
        "(4e2)",
        "e2",
        "(x,y)",
        "(x]",
    ]

    def parsed(text, with_definitions):
        try:
            return parse_statements(text, vocabulary(), with_definitions)
        except NotationError as error:
            return str(error)

    for _ in range(600):
        joints = ["+", "-", " + ", " - ", "*", "*", "*", "/", " ", "\n+"]
        text = "".join(draw.choice(joints) + draw.choice(factors) for _ in range(draw.randint(2, 7))) + ";"
        with_definitions = draw.random() < 0.7
        with monkeypatch.context() as patch:
            patch.setattr(grammar, "_PLAIN_TERM", re.compile("(?!)"))
            expected = parsed(text, with_definitions)
        assert parsed(text, with_definitions) == expected, text
