"""The identities of S. P. Martin, "Evaluation of three-loop self-energy master integrals with four or five propagators".

Each is compared exactly, at symbolic masses. Each misprint is shown to fail as printed.
"""

from itertools import combinations

import pytest
import sympy

import loopcore
from loopcore import derivative, reduce, to_bold


def each(template, *groups):
    return "(" + " + ".join(template.format(*group) for group in groups) + ")"


def delta(x, y, z):
    return f"({x}^2 + {y}^2 + {z}^2 - 2*{x}*{y} - 2*{x}*{z} - 2*{y}*{z})"


ONE_FIRST = ["wxyz", "xwyz", "ywxz", "zwxy"]
TWO_FIRST = ["wxyz", "wyxz", "wzxy", "xywz", "xzwy", "yzwx"]
FIRST = each("{0}*I4({0}',{1},{2},{3})", *ONE_FIRST)
SECOND = each("{0}*{1}*I4({0}',{1}',{2},{3})", *TWO_FIRST)
MIXED = "(x*I4(w',x',y,z) + y*I4(w',y',x,z) + z*I4(w',z',x,y))"
TADPOLE_PAIRS = each("A({0})*A({1})", *TWO_FIRST)
MASS_PAIRS = each("{0}*{1}", *TWO_FIRST)
SQUARES = "(w^2 + x^2 + y^2 + z^2)"

DELTA = delta("s", "v", "w")
SUNSET_PRIMES = "(x*I4(x',v,y,z) + y*I4(y',v,x,z) + z*I4(z',v,x,y))"
SUNSET_MIXED = "(z*I4(x',z',v,y) + y*I4(x',y',v,z) + J4(v,x,y,z))"
DIAGONAL = "(s*(v+w) - (v-w)^2)"
BOLD_DIAGONAL = f"((1-2*eps)*{DIAGONAL} - eps*{DELTA})"

BOLD = {
    "E by F": ("(3*eps-2)*E(w,x,y,z)", each("{0}*F({0},{1},{2},{3})", *ONE_FIRST)),
    "T": ("T(x,y,z)", "-S(x',y,z)"),
    "F": ("F(w,x,y,z)", "-E(w',x,y,z)"),
    "A'": ("A(x')", "(1-eps)*A(x)/x"),
    "B'": (
        f"{delta(*'sxy')}*B(x',y)",
        "(1-2*eps)*(x-y-s)*B(x,y) + (1-eps)*(x+y-s)*A(x)/x + 2*(eps-1)*A(y)",
    ),
    "D B": ("x*B(x'',y) + eps*B(x',y)", "y*B(x,y'') + eps*B(x,y')"),
    "D S": ("x*S(x'',y,z) + eps*S(x',y,z)", "z*S(x,y,z'') + eps*S(x,y,z')"),
    "D I4 by w": ("J4(w,x,y,z)", "w*I4(w'',x,y,z) + eps*I4(w',x,y,z)"),
    "D I4 by z": ("J4(w,x,y,z)", "z*I4(w,x,y,z'') + eps*I4(w,x,y,z')"),
    "D I5b": ("w*I5b(v,w'',x,y,z) + eps*I5b(v,w',x,y,z)", "x*I5b(v,w,x'',y,z) + eps*I5b(v,w,x',y,z)"),
    "J4": ("(s-w-x-y-z)*J4(w,x,y,z)", f"(3-4*eps)*(2-3*eps)*I4(w,x,y,z) + (6*eps-4)*{FIRST} + 2*{SECOND}"),
    "I5b by y": (
        f"{delta(*'vyz')}*I5b(v,w,x,y',z)",
        (
            "(1-2*eps)*(y-v-z)*I5b(v,w,x,y,z) + (v-y-z)*I4(y',w,x,z) + 2*z*I4(z',w,x,y)"
            " + (1-eps)*S(v,w,x)*((y+z-v)*A(y)/y - 2*A(z))"
        ),
    ),
    "I5c by v": (
        f"{DELTA}*I5c(v',w,x,y,z)",
        (
            f"(1-2*eps)*(v-w-s)*I5c(v,w,x,y,z) + (w-3*v-s)*I4(v',x,y,z) - 2*{SUNSET_PRIMES}"
            " + 2*(3-4*eps)*I4(v,x,y,z) + 2*(eps-1)*E(w,x,y,z)"
        ),
    ),
    "I5c by w": (
        f"{DELTA}*w*I5c(v,w',x,y,z)",
        (
            "(1-2*eps)*(s^2 - 2*s*v - 3*s*w + v^2 - 3*v*w + 2*w^2)*I5c(v,w,x,y,z)"
            f" - {DELTA}*(x*I5c(v,w,x',y,z) + y*I5c(v,w,y',x,z) + z*I5c(v,w,z',x,y))"
            " + (3-4*eps)*(s-v-w)*I4(v,x,y,z) + 2*(v-s)*v*I4(v',x,y,z)"
            f" + (v+w-s)*({SUNSET_PRIMES} + (1-eps)*E(w,x,y,z))"
        ),
    ),
}

RENORMALIZED = {
    "T": ("T(x,y,z)", "-S(x',y,z)"),
    "J4 defined": ("J4(w,x,y,z)", "w*I4(w'',x,y,z) + A(w)/4 - 13*w/12"),
    "J4": (
        "(s-w-x-y-z)*J4(w,x,y,z)",
        (
            f"6*I4(w,x,y,z) - 4*{FIRST} + 2*{SECOND} - {TADPOLE_PAIRS}"
            f" + {each('(2*{1} + 2*{2} + 2*{3} - 3*{0}/4 - 5*s/4)*A({0})', *ONE_FIRST)}"
            f" + (-25*s^2 + 102*s*(w+x+y+z) + 195*{SQUARES} - 216*{MASS_PAIRS})/72"
        ),
    ),
    "F(y,y,x,x)": (
        "F(y,y,x,x) + F(x,x,y,y)",
        (
            "(A(x) + A(y) - 2*(x+y))*A(x)*A(y)/(x*y) + A(x)^2/x + A(y)^2/y"
            " + (2*y/x - 15/4)*A(x) + (2*x/y - 15/4)*A(y) + 14*(x+y)/3"
        ),
    ),
    "F(x',x,y,y)": (
        "4*x*F(x',x,y,y)",
        (
            "-G(0,x,x,y,y) + (x+y)/(x-y)*F(x,x,y,y) + 2/(x*(y-x))*A(x)^2*A(y) + A(x)*A(y)^2/(x*y) + 2/x*A(x)^2"
            " + (x-3*y)/(y*(x-y))*A(y)^2 + 2*(x+y)/(x*(x-y))*A(x)*A(y) + (3*x^2 + 3*x*y - 8*y^2)/(4*x*(x-y))*A(x)"
            " + 4*y/(x-y)*A(y) + (17*x^2 + x*y + 10*y^2)/(3*(y-x))"
        ),
    ),
    "F(x,x',y,y)": (
        "4*x*F(x,x',y,y)",
        (
            "G(0,x,x,y,y) + (3*x-y)/(x-y)*F(x,x,y,y) + 2/(x*(y-x))*A(x)^2*A(y) - A(x)*A(y)^2/(x*y) + 2/x*A(x)^2"
            " + (x+y)/(y*(y-x))*A(y)^2 + 2*(3*x-y)/(x*(x-y))*A(x)*A(y) + (3*x^2 + 7*x*y - 8*y^2)/(4*x*(y-x))*A(x)"
            " + 4*y/(x-y)*A(y) + (4*x^2 + 10*x*y + 14*y^2)/(3*(y-x))"
        ),
    ),
    "F(x,y',x,y)": (
        "(x-y)*F(x,y',x,y)",
        "-F(x,x,y,y)/2 + A(x)^2*A(y)/(2*x*y) + A(y)^2/(2*y) - A(x)*A(y)/x + (y/x - 7/8)*A(x) - A(y) + 4*x/3 + y",
    ),
    "F(x,x,x,x)": ("F(x,x,x,x)", "A(x)^3/x^2 - A(x)^2/x - 7*A(x)/4 + 14*x/3"),
}

BOLD_BY_S = {
    "I4(w',x,y,z)": f"(1-2*eps)*I4(w',x,y,z) - J4(w,x,y,z) - {MIXED}",
    "I5a(v,w,x,y,z)": "(1-3*eps)*I5a(v,w,x,y,z) - v*I5a(v',w,x,y,z) - w*I5a(v,w',x,y,z) - x*I5a(v,x',w,y,z)"
    " - y*I5a(v,y',z,w,x) - z*I5a(v,z',y,w,x)",
    "I5a(v',w,x,y,z)": "-3*eps*I5a(v',w,x,y,z) - v*I5a(v'',w,x,y,z) - w*I5a(v',w',x,y,z) - x*I5a(v',x',w,y,z)"
    " - y*I5a(v',y',z,w,x) - z*I5a(v',z',y,w,x)",
    "I5a(v,w',x,y,z)": "-3*eps*I5a(v,w',x,y,z) - v*I5a(v',w',x,y,z) - w*I5a(v,w'',x,y,z) - x*I5a(v,w',x',y,z)"
    " - y*I5a(v,w',x,y',z) - z*I5a(v,w',x,z',y)",
    "I5b(v,w,x,y,z)": "(1-3*eps)*I5b(v,w,x,y,z) - v*I5b(v',w,x,y,z) - w*I5b(v,w',x,y,z) - x*I5b(v,x',w,y,z)"
    " - y*I5b(v,w,x,y',z) - z*I5b(v,w,x,z',y)",
    "I5b(v',w,x,y,z)": "-3*eps*I5b(v',w,x,y,z) - v*I5b(v'',w,x,y,z) - w*I5b(v',w',x,y,z) - x*I5b(v',x',w,y,z)"
    " - y*I5b(v',w,x,y',z) - z*I5b(v',w,x,z',y)",
    "I5b(v,w',x,y,z)": "-3*eps*I5b(v,w',x,y,z) - v*I5b(v',w',x,y,z) - w*I5b(v,w'',x,y,z) - x*I5b(v,w',x',y,z)"
    " - y*I5b(v,w',x,y',z) - z*I5b(v,w',x,z',y)",
    "I5c(v,w,x,y,z)": f"({BOLD_DIAGONAL}*I5c(v,w,x,y,z) + (3*s+v-w)*v*I4(v',x,y,z)"
    f" + (s+v-w)*((4*eps-3)*I4(v,x,y,z) + {SUNSET_PRIMES} + (1-eps)*E(w,x,y,z)))/{DELTA}",
    "I5c(v,w,x',y,z)": f"({BOLD_DIAGONAL}*I5c(v,w,x',y,z) + (3*s+v-w)*v*I4(v',x',y,z)"
    f" + (s+v-w)*((3*eps-2)*I4(x',v,y,z) + {SUNSET_MIXED} + (eps-1)*F(x,w,y,z)))/{DELTA}",
}


def four_lines_by_s(bracket):
    return f"I4(w',x,y,z) - J4(w,x,y,z) - {MIXED} - ({bracket})*A(w)/w + 2*w/3 - s/8"


RENORMALIZED_BY_S = {
    "I4(w',x,y,z)": four_lines_by_s("A(x) + A(y) + A(z) - x - y - z + 3*w/4 + s/2"),
    "I5c(v,w,x,y,z)": f"({DIAGONAL}*I5c(v,w,x,y,z) + (3*s+v-w)*v*I4(v',x,y,z)"
    f" + (s+v-w)*(-3*I4(v,x,y,z) + {SUNSET_PRIMES} + E(w,x,y,z)"
    f" + {each('A({0})*A({1}) + {0}*{1}', *combinations('vxyz', 2))} + (-x-y-z + v/2 + s/2)*A(v)"
    f" + {each('(-v - {1} - {2} + {0}/2 + s/4)*A({0})', 'xyz', 'yxz', 'zxy')}"
    f" - 9*(v^2 + x^2 + y^2 + z^2)/8 - s*((23*v + 7*w)/24 + (x+y+z)/6) + 7*s^2/36))/{DELTA}",
    "I5c(v,w,x',y,z)": f"({DIAGONAL}*I5c(v,w,x',y,z) + (3*s+v-w)*v*I4(v',x',y,z)"
    f" + (s+v-w)*(-2*I4(x',v,y,z) + {SUNSET_MIXED} - F(x,w,y,z)"
    f" + (A(v) + A(y) + A(z) - v - y - z + 3*x/4 + s/4)*A(x)/x - 2*x/3 + s/12))/{DELTA}",
}

PRINTED_I4_BY_QQ = (
    f"(2*{TADPOLE_PAIRS} + {each('(s + {0} - 2*{1} - 2*{2} - 2*{3})*A({0})', *ONE_FIRST)}"
    f" + s^2/6 - 3/4*s*(w+x+y+z) - 9/4*{SQUARES} + 2*{MASS_PAIRS})"
)
BUBBLE_LINES = "A(w) + A(x) + A(y) + A(z) + v - 2*(w+x+y+z)"
BY_QQ = {
    "A(x)": "-x",
    "B(x,y)": "1",
    "I(x,y,z)": "A(x) + A(y) + A(z) - x - y - z",
    "S(x,y,z)": "A(x) + A(y) + A(z) - x - y - z + s/2",
    "T(x,y,z)": "-A(x)/x",
    "F(w,x,y,z)": "(x + y + z - w - A(x) - A(y) - A(z))*A(w)/w + 7*w/4",
    "I4(w,x,y,z)": f"{PRINTED_I4_BY_QQ}/2",
    "I5a(v,w,x,y,z)": f"S(v,w,x) + S(v,y,z) + {BUBBLE_LINES} + s/4",
    "I5b(v,w,x,y,z)": f"S(v,w,x) + I(v,y,z) + {BUBBLE_LINES} + 5*s/8",
    "I5c(v,w,x,y,z)": "(A(x) + A(y) + A(z) - x - y - z + w/2)*B(v,w)"
    " + A(x) + A(y) + A(z) - A(v)/2 - x - y - z + 9*(v+w)/8 - s/4",
}
LARGE = {"I5a(v',w,x,y,z)", "I5a(v,w',x,y,z)", "I5b(v',w,x,y,z)", "I5b(v,w',x,y,z)"}


@pytest.mark.parametrize("name", BOLD)
def test_bold_identities(name):
    assert reduce("{} - ({})".format(*BOLD[name]), bold=True) == 0


@pytest.mark.parametrize("name", RENORMALIZED)
def test_renormalized_identities(name):
    assert reduce("{} - ({})".format(*RENORMALIZED[name])) == 0


@pytest.mark.parametrize("integral", [pytest.param(x, marks=[pytest.mark.slow] * (x in LARGE)) for x in BOLD_BY_S])
def test_bold_equations_in_s(integral):
    assert derivative(integral, "s", bold=True) == reduce(f"({BOLD_BY_S[integral]})/s", bold=True)


@pytest.mark.parametrize("integral", RENORMALIZED_BY_S)
def test_renormalized_equations_in_s(integral):
    assert derivative(integral, "s") == reduce(f"({RENORMALIZED_BY_S[integral]})/s")


@pytest.mark.parametrize("integral", BY_QQ)
def test_dependence_on_the_scale(integral):
    assert derivative(integral, "qq") == reduce(f"({BY_QQ[integral]})/qq")


def test_derivatives_of_f_at_one_mass():
    """Identities cannot give zeta(3), so one of the two is a master. Its value comes from the solver."""
    first = "F(x',x,x,x) - (2*A(x)^2/x^2 - 15*A(x)/(4*x) + 35/12 - 7*zeta(3))"
    second = "F(x,x',x,x) - (A(x)^3/(3*x^3) + 7*zeta(3)/3)"
    assert reduce(f"{first} + 3*({second})") == 0
    assert abs(loopcore.evaluate(second, masses={"x": 3}).value) < 1e-15


def test_misprinted_equations_fail():
    assert derivative("I4(w,x,y,z)", "qq") != reduce(f"{PRINTED_I4_BY_QQ}/qq")
    printed = four_lines_by_s("A(x) + A(y) + A(z) + x + y + z - 3*w/4 - s/2")
    assert derivative("I4(w',x,y,z)", "s") != reduce(f"({printed})/s")


def test_the_pole_of_b_is_subtracted():
    bold = reduce("B(x,y) - 1/eps", bold=True)
    assert to_bold("B(x,y)") == bold


def test_an_equation_in_s_has_a_denominator_that_can_vanish():
    v, y, z = sympy.symbols("v y z")
    generic = derivative("I5b(v,w,x,y,z)", "s", bold=True, masses={"w": 2, "x": 3})
    assert any(power.exp < 0 and power.base.subs({y: 0, z: v}) == 0 for power in generic.atoms(sympy.Pow))
    special = derivative("I5b(v,2,3,0,v)", "s")
    found = loopcore.evaluate(special, s=40, masses={"v": 5})
    assert complex(found) == pytest.approx(complex(loopcore.evaluate("I5b(5,2,3,0,5)", s=40, ds=1)), rel=1e-14)


def test_the_degree_in_a_schematic_form_is_seven():
    """The paper prints (1 - 2 eps) P_6 - eps Omega for this coefficient, where P_n has the degree n in s."""
    s, eps = sympy.symbols("s eps")
    master = reduce("I4(2',3',5,7)", bold=True)
    top, omega = sympy.fraction(sympy.cancel((s * derivative(master, "s").coeff(master) + eps) / (1 - 2 * eps)))
    assert not top.has(eps)
    assert (sympy.degree(top, s), sympy.degree(omega, s)) == (7, 8)
