import pytest
from attrs import evolve

import loopcore
from loopcore.derive import bubble_pair, fourier_system, in_series, line
from loopcore.plugin import Topology, at_zero, eps, integrals, symbols
from loopcore.topology.registry import override

v, w, x, y, z = symbols("v w x y z")
B, E, I2, I5a, S, Triangle, U = integrals("B E I I5a S Triangle U")


def triangle():
    diagram = line(x) * in_series(y, line(z), vacuum=at_zero(B(y, z)))
    return fourier_system(Triangle(x, y, z), diagram, sources=[B(x, z)])


@pytest.mark.parametrize("s", [-3, 0, 40])
@pytest.mark.parametrize(
    ("integral", "fractions"),
    [("Triangle(2,3,5)", "(B(2,3) - B(2,5))/2"), ("Triangle(2,3,3)", "-B(2,3')"), ("Triangle(2,3',3)", "-B(2,3'')/2")],
)
def test_two_lines_in_series_against_partial_fractions(integral, fractions, s):
    subject = Topology(
        name="Triangle", arguments=(x, y, z), loops=1, dimension=-1, cuts=[(x, y), (x, z)], system=triangle
    )
    with override(subject):
        found, known = (loopcore.evaluate(text, s=s, digits=25) for text in (integral, fractions))
    assert abs(found.value - known.value) <= found.error + known.error < 1e-24


def test_eps_multiplies_no_derivative_of_a_bubble_pair():
    diagram = line(v) * bubble_pair(w, x, y, z, vacuum=E(w, x, y, z))
    system = fourier_system(I5a(v, w, x, y, z), diagram, sources=[S(v, w, x), S(v, y, z)])
    terms = [dict(factors) for equation in system.equations.values() for factors in equation.terms]
    slopes = [term for term in terms if any(atom.name == "I5a" and atom.ds for atom in term)]
    assert slopes
    assert not any(eps.atom in term for term in slopes)


@pytest.mark.parametrize("mass", [0, x - x, x + y, 2 * x, B(x, y)])
def test_a_mass_is_one_symbol(mass):
    with pytest.raises(loopcore.PluginError, match="must be one symbol"):
        line(mass)


@pytest.mark.parametrize(
    ("integral", "diagram", "message"),
    [
        (B(x, x), line(x) * line(x), "its own symbol"),
        (S(x, y, z), line(x) * line(y), "x, y are not the arguments of S"),
        (U(w, v, y, z), line(w) * in_series(v, line(y) * line(z), vacuum=I2(v, y, z)), "w, y, z in `sources`"),
    ],
)
def test_a_mistake_in_the_diagram_is_named(integral, diagram, message):
    with pytest.raises(loopcore.PluginError, match=message):
        fourier_system(integral, diagram)


def test_an_expansion_that_breaks_its_equation_is_refused():
    right = line(x)
    wrong = {atom: evolve(part, slope=2 * part.slope) for atom, part in right.components.items()}
    with pytest.raises(loopcore.PluginError, match="breaks its equation"):
        fourier_system(B(x, y), evolve(right, components=wrong) * line(y))
