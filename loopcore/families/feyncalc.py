"""FeynCalc's FCTopology, and TARCER's integrals."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from loopcore.errors import InputError
from loopcore.families.family import ETA, Family
from loopcore.families.full_form import (
    Node,
    Tree,
    is_node,
    items,
    label,
    names,
    negative,
    parse,
    power,
    replacements,
    squared,
    substituted,
)

_ZERO, _ONE = Fraction(0), Fraction(1)

_TARCER_LINES = {
    "TAI": "k",
    "TBI": "k, k-p",
    "TJI": "k, k-q, q-p",
    "TKI": "k, k-q, q",
    "TVI": "k-q, q, k-p, q-p",
    "TFI": "k, q, k-p, q-p, k-q",
}
"""From R. Mertig and R. Scharf, TARCER, hep-ph/9801383, section 3."""
_TARCER_NUMERATORS = "k^2, q^2, p*k, p*q, k*q"
TARCER_HEADS = tuple(_TARCER_LINES)


def topology(parts: Sequence[Tree]) -> Family:
    """From the arguments of FCTopology."""
    if len(parts) < 5:
        raise InputError("FCTopology needs a name, propagators, loop momenta, external momenta and rules")
    name, propagators, loops, externals, rules = parts[:5]
    return Family(
        label(name),
        names(loops, "its loop momenta"),
        names(externals, "its external momenta"),
        tuple(power(_explicit(one), -1) for one in items(propagators, "its propagators")),
        states_metric=True,
    ).with_rules(replacements(rules))


def _explicit(tree: Tree) -> Tree:
    """With each of FeynCalc's propagators written out as a fraction."""
    match tree:
        case Node("FAD" | "SFAD" | "GFAD" as head, parts):
            options = {str(one.parts[0]): one.parts[1] for one in parts if is_node(one, "Rule")}
            lines = (_listed(one) for one in parts if not is_node(one, "Rule"))
            return Node("Times", tuple(_short_form(head, line, options.get("EtaSign", _ONE)) for line in lines))
        case Node("PropagatorDenominator" | "PD", (momentum, *mass)):
            return _short_form("FAD", (momentum, *mass), _ONE)
        case Node("StandardPropagatorDenominator", (momentum, linear, constant, Node("List", (n, eta)))):
            return _fraction([power(momentum, 2), linear, constant], eta, n)
        case Node("GenericPropagatorDenominator", (inside, Node("List", (n, eta)))):
            return _fraction([inside], eta, n)
        case Node("Times" | "FeynAmpDenominator" | "FCI" | "FCE", parts):
            return Node("Times", tuple(map(_explicit, parts)))
    return tree


def _short_form(head: str, line: Sequence[Tree], eta: Tree) -> Tree:
    """FAD takes a mass. SFAD takes its square, and subtracts it. Either may leave out all but its momentum."""
    if not line or not all(map(_listed, line)):
        raise InputError(f"{head} has an empty list")
    if head == "GFAD":
        inside, own_eta, *_ = (*_listed(line[0]), eta)
        return _fraction([inside], own_eta, (*line, _ONE)[1])
    first, mass, n = [*line, *(_ZERO, _ONE)[len(line) - 1 :]][:3]
    if head == "FAD":
        return _fraction([power(first, 2), negative(squared(mass))], _ONE, n)
    momentum, linear, *_ = (*_listed(first), _ZERO)
    mass, own_eta, *_ = (*_listed(mass), eta)
    return _fraction([power(momentum, 2), linear, negative(mass)], own_eta, n)


def _fraction(terms: Sequence[Tree], eta: Tree, n: Tree) -> Tree:
    return Node("Power", (Node("Plus", (*terms, Node("Times", (eta, ETA)))), negative(n)))


def _listed(tree: Tree) -> tuple[Tree, ...]:
    return tree.parts if is_node(tree, "List") else (tree,)


def tarcer(head: str, parts: Sequence[Tree]) -> tuple[Family, list[Tree]]:
    """A family and the powers of its propagators, from the arguments after the dimension."""
    momenta = _TARCER_LINES[head].split(", ")
    if head in ("TAI", "TKI") and len(parts) == 1:
        parts = (_ZERO, *parts)
    if (
        len(parts) not in (2, 2 + (head == "TFI"))
        or len(lines := _listed(parts[-1])) != len(momenta)
        or not all(map(_listed, lines))
    ):
        raise InputError(
            f"{head} takes the dimension, p^2 and {len(momenta)} pairs {{power, mass}}, and no light-like vector"
        )
    if head == "TKI" and parts[0] != 0:
        raise InputError("TKI is a vacuum integral: its p^2 must be 0")
    pairs = [(*_listed(line), _ZERO)[:2] for line in lines]  # a power alone is that of a massless line
    denominators: list[Tree] = [
        Node("Plus", (power(_own(k), 2), negative(squared(m)))) for k, (_, m) in zip(momenta, pairs, strict=True)
    ]
    powers = [n for n, _ in pairs]
    if len(parts) == 3:
        denominators += map(_own, _TARCER_NUMERATORS.split(", "))
        powers += map(negative, items(parts[1], "the powers of TFI's scalar products"))
    loops = ("#k",) if head in ("TAI", "TBI") else ("#k", "#q")
    return Family(head, loops, ("#p",), tuple(denominators), ((_own("p^2"), parts[0]),), states_metric=True), powers


def _own(text: str) -> Tree:
    """With momenta that no mass can be named after."""
    return substituted(parse(text), {name: f"#{name}" for name in "kqp"})
