"""Each inherited check passes on a bundled topology, and fails on a copy with one mistake."""

from pathlib import Path

import pytest
from attrs import evolve

import loopcore
from loopcore.plugin import System, Topology, eps, gamma, integrals, s, state, symbols
from loopcore.testing import PluginChecks, reference
from loopcore.topology.registry import override

v, w, x, y, z = symbols("v w x y z")
(A,) = integrals("A")


class Checks(PluginChecks):
    qq_equations = {"S": "A(x) + A(y) + A(z) - x - y - z + s/2"}  # noqa: RUF012


def changed(name, **changes):
    return evolve(loopcore.topology(name), **changes)


def with_counterterm(name, extra):
    return changed(name, counterterms=loopcore.topology(name).counterterms + extra)


def with_system(name, part, change):
    system = loopcore.topology(name).equations
    return changed(name, system=lambda: evolve(system, **{part: change(getattr(system, part))}))


def wrong_mass_rule(marks, factor):
    """One rule for the derivative by x."""
    key = state("B", (x, y), marks).atom, "x"
    return with_system("B", "mass_rules", lambda rules: {**rules, key: rules[key] * factor})


def wrong_boundary(marks, factor):
    def change(boundary):
        return {
            key: {k: value * factor for k, value in regions.items()} if key[0].marks == marks else regions
            for key, regions in boundary.items()
        }

    return with_system("B", "boundary", change)


def toy(polynomial, degree):
    """polynomial^(-eps/degree) / eps, with branch points at the polynomial's zeros."""
    f = state("Toy", (x,), (0,))
    equation = degree * polynomial * f.diff(s) + eps * polynomial.diff(s) * f
    system = System(f, {f.atom: equation}, {(f.atom, 0): {1: 1 / eps}}, singularities=(polynomial,))
    return Topology(
        name="Toy",
        description="no diagram",
        arguments=(x,),
        propagators=("k-p",),
        loops=1,
        dimension=0,
        cuts=[(x,)],
        master_integrals=[integrals("Toy")[0](x)],
        counterterms=1 / eps,
        system=lambda: system,
    )


MISTAKES = {
    "a symmetry that the diagram lacks": (
        "symmetries",
        lambda: changed("I5c", symmetries=[(w, v, x, y, z)]),
        "propagators do not have the symmetry",
    ),
    "a cut without its mirror image": (
        "symmetries",
        lambda: changed("I5a", cuts=[(v, w, x)]),
        "cuts do not have the symmetry",
    ),
    "a symmetry that the definition lacks": (
        "symmetries",
        lambda: changed("T", symmetries=[(y, x, z)]),
        "values do not have the symmetry",
    ),
    "a lopsided counterterm": ("symmetries", lambda: with_counterterm("S", x), "values do not have the symmetry"),
    "a wrong dimension": ("dimensions", lambda: changed("S", dimension=2), "give the dimension 1, not 2"),
    "a counterterm of another dimension": ("dimensions", lambda: with_counterterm("S", x * y), "has the dimension 2"),
    "a wrong first derivative": ("dimensions", lambda: wrong_mass_rule((0, 0), 2), "dimensional analysis"),
    "a wrong simple pole": ("poles_cancel", lambda: with_counterterm("I5b", s / (24000 * eps)), r"pole eps\^-1"),
    "a wrong double pole": ("poles_cancel", lambda: with_counterterm("G", v / eps**2), r"pole eps\^-2"),
    "a pole too deep": ("poles_cancel", lambda: with_counterterm("B", 1 / eps**4), r"pole eps\^-4"),
    "another scheme": ("qq_equation", lambda: with_counterterm("S", A(x) + x / eps), "`qq_equations` states"),
    "a forgotten scale": (
        "qq_equation",
        lambda: changed("A", definition=x * gamma(-1, 1)),
        "the counterterms imply",
    ),
    "a wrong second derivative": ("derivatives_commute", lambda: wrong_mass_rule((1, 0), 1 + eps), "finite difference"),
    "a derivative that is wrong at order eps": (
        "derivatives_commute",
        lambda: wrong_mass_rule((0, 0), 1 + eps),
        r"at order eps\^1 the derivatives",
    ),
    "a wrong value at infinity": ("boundary_values", lambda: wrong_boundary((0, 1), 1 + eps), "cut below|vacuum"),
    "a wrong normalization": (
        "boundary_values",
        lambda: with_system("B", "integral", lambda integral: integral * (1 + eps**2)),
        r"eps\^1 it does not tend to its vacuum diagram",
    ),
    "the propagators of another diagram": (
        "boundary_values",
        lambda: changed("I5a", propagators=("q", "k", "k+q-p", "r", "k+r-p")),
        "vacuum diagram",
    ),
    "a special system with a wrong value at infinity": (
        "special_systems",
        lambda: changed("B", special_systems=[({"y": "x"}, wrong_boundary((1, 1), 1 + eps).system)]),
        "not the generic one's limit",
    ),
    "a stray finite term": (
        "exact_rules",
        lambda: with_system("S", "integral", lambda integral: integral + eps * A(x)),
        "not what its exact rules give",
    ),
    "a branch point off the real axis": (
        "independence_of_the_path",
        lambda: toy(2 * s**2 + 2 * s * x + 2 * x**2, 2),
        "depends on the path",
    ),
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_the_check_finds(mistake):
    check, build, message = MISTAKES[mistake]
    run, planted = getattr(Checks(), f"test_{check}"), build()
    with override(toy(s - x, 1)):
        run(planted.name)
    with override(planted), pytest.raises(AssertionError, match=message):
        run(planted.name)


def test_what_is_missing_is_listed_and_the_rest_waits():
    with override(changed("B", cuts=[], system=Path("absent.json"))):
        with pytest.raises(pytest.fail.Exception, match=r"(?s)B still needs.*`cuts`.*derive\.py"):
            Checks().test_nothing_is_missing("B")
        with pytest.raises(pytest.skip.Exception):
            Checks().test_poles_cancel("B")


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ('"B(0,1)",1,1,,2,0,30', None),
        ('"B(0,1)",1,1,,2.00001,0,5', None),
        ('"B(0,1)",1,1,,2.000000000000001,0,18', "is .*2.0.*, not"),
        ('"B(0,1)",1,1,,2,1e-10,18', "is .*2.0.*, not"),
        ('"B(0,1)",1,1,-1,1,0,30', None),
        ('"B(0,1)",1,1,-2,1,0,30', "is 0, not"),
        ('"B(0,0)",0,1,,divergent', None),
        ('"B(0,1)",0,1,,divergent', "should be divergent"),
    ],
)
def test_reference_rows(tmp_path, row, fault):
    table = tmp_path / "reference.csv"
    table.write_text(f"# a comment\nintegral,s,qq,power,re,im,digits\n{row}\n")
    (read,) = reference.read(table)
    if fault is None:
        reference.check(read, 20)
    else:
        with pytest.raises(AssertionError, match=fault):
            reference.check(read, 20)
