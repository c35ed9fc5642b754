"""A family from the variables of a script, for FIRE, LiteRed, FeynCalc and AMFlow."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NoReturn

from attrs import evolve

from loopcore.errors import InputError
from loopcore.families.family import Family
from loopcore.families.feyncalc import topology
from loopcore.families.full_form import Node, Tree, is_node, items, label, names, replacements, substituted, subtrees
from loopcore.families.statements import SCALAR_PRODUCTS
from loopcore.families.variables import Values, is_unreadable, unreadable, worked_out

FIRE_VARIABLES = ("Internal", "External", "Propagators", "Replacements")
DEFINING_CALLS = ("NewDsBasis", "NewBasis", "NewDsSet", "Declare", "SaveStart", "PrepareIBP", "SolveIntegrals")
"""These say what a family is even under a condition, such as that it has not been saved yet."""
REDEFINABLE = ("FAD", "SFAD", "GFAD", "SMP", "Momentum")
_EMPTY = Node("List", ())


def refuse(doubt: Tree) -> NoReturn:
    raise InputError(str(doubt.parts[0] if isinstance(doubt, Node) else doubt))


def product(momenta: Sequence[Tree]) -> Node:
    """The key of a scalar product's value, however it is spelled."""
    plain = [one.parts[0] if is_node(one, "Momentum") and one.parts else one for one in momenta]
    if len(plain) not in (1, 2) or not all(isinstance(one, str) and "_" not in one for one in plain):
        raise InputError("it is no product of two momenta")
    return Node(SCALAR_PRODUCTS, tuple(sorted(map(str, (plain[0], plain[-1])))))


def is_product(key: Tree) -> bool:
    return (key.head if isinstance(key, Node) else key) == SCALAR_PRODUCTS


def _with_products(family: Family, before: Values, after: Values, line: int) -> Family:
    """A script may set p^2 before a family or after it, but the two must not differ."""
    for pair in ({*key.parts} for key in (*before, *after) if isinstance(key, Node) and is_product(key)):
        if pair & {*family.loops} and pair <= {*family.loops, *family.externals}:
            raise InputError("the script gives a value to a scalar product with a loop momentum")
    settings = []
    for name in family.externals:
        key = product([name])
        old, new = (values.get(key, values.get(SCALAR_PRODUCTS)) for values in (before, after))
        if is_unreadable(old) and key not in before and new is not None:
            old = None
        old, new = (None if value is None else worked_out(value, after, line) for value in (old, new))
        if old is not None and old != new and not is_unreadable(new):
            new = unreadable(f"{name}^2 has one value at line {line}, and is changed or cleared after it")
        has_own_rule = any(name in subtrees(left) for left, _ in family.rules) and len(family.externals) == 1
        if new is not None and not (has_own_rule and is_unreadable(new)):
            settings.append((name, new))
    return evolve(family, settings=tuple(settings))


def feyncalc(given: Tree, before: Values, after: Values, line: int) -> Family:
    tree = worked_out(given, after, line)
    if not isinstance(tree, Node) or is_unreadable(tree):
        refuse(tree)
    return _with_products(topology(tree.parts), before, after, line)


def fire(name: str, values: Values, line: int) -> Family:
    known = {"External": _EMPTY, "Replacements": _EMPTY, **values}
    internal, external, propagators, rules = (worked_out(key, known, line) for key in FIRE_VARIABLES)
    loops, externals = names(internal, "Internal"), names(external, "External")
    return Family(name, loops, externals, items(propagators, "Propagators")).with_rules(replacements(rules))


def litered(
    name: str, given: Sequence[Tree], vectors: Sequence[str], dimension: Tree, before: Values, line: int, after: Values
) -> Family:
    if len(given) < 2:
        raise InputError("a basis needs its denominators and its loop momenta")
    for key in ("NewDsBasis", "NewBasis", "NewDsSet", "SetDim", "Ds", "CutDs", "PowerShifts"):
        if key in after:
            refuse(after[key])
    listed = [rule for one in given[2:] for rule in (one.parts if is_node(one, "List") else [one])]
    options = dict(reversed(replacements(Node("List", tuple(listed)))))
    for option in ("CutDs", "PowerShifts"):
        for value in (options.get(option, "None"), after.get(Node(option, (name,)), "None")):
            if value not in ("None", "Automatic") and not _all_equal(value, 0):
                raise InputError(f"it has {option}, which loopcore does not evaluate")
    if Node("Ds", (name,)) in after or options.get("Append", "False") not in ("True", "False"):
        raise InputError("its Ds are set by hand, or its Append is neither True nor False")
    loops = names(given[1], "its loop momenta")
    denominators = items(worked_out(given[0], after, line), "its denominators")
    if not {*loops} <= {*vectors}:
        raise InputError("the file must declare its momenta, as in Declare[{l, p}, Vector]")
    used = (vector for vector in vectors if vector in subtrees(given[0]))
    externals = names(options["EMs"], "EMs") if isinstance(options.get("EMs"), Node) else used
    external_only = tuple(vector for vector in externals if vector not in loops)
    completed, dimension = options.get("Append") == "True", worked_out(dimension, after, line)
    family = Family(name, loops, external_only, denominators, completed=completed, dimension=dimension)
    return _with_products(family, before, after, line)


def amflow_key(name: str) -> Node:
    return Node("AMFlowInfo", (Node("<string>", (name,)),))


def amflow_options(options: Sequence[Tree]) -> Values:
    """Of those of SetAMFOptions, only the dimension bears on a value."""
    rules = replacements(Node("List", tuple(options)))
    return {amflow_key("D0"): value for name, value in rules if label(name) == "D0"}


def amflow(values: Values, line: int) -> Family:
    def info(name: str, default: Tree = _EMPTY) -> Tree:
        is_set = amflow_key(name) in values or "AMFlowInfo" in values
        if is_unreadable(value := worked_out(amflow_key(name), values, line) if is_set else default):
            refuse(value)
        return value

    if not _all_equal(info("Cut"), 0) or not _all_equal(info("Prescription"), 1) or info("D0", Fraction(4)) != 4:
        raise InputError("it has a Cut, a Prescription other than 1 or a D0 other than 4, which loopcore does not take")
    eliminated = dict(replacements(info("Conservation")))
    legs = tuple(name for name in names(info("Leg"), "its Leg") if name not in eliminated)
    propagators = items(substituted(info("Propagator"), eliminated), "its Propagator")
    point = tuple((label(name), value) for name, value in replacements(info("Numeric")))
    family = Family(label(info("Family")), names(info("Loop"), "its Loop"), legs, propagators, point=point)
    return evolve(family, states_metric=True).with_rules(replacements(substituted(info("Replacement"), eliminated)))


def _all_equal(tree: Tree, number: int) -> bool:
    return is_node(tree, "List") and all(part == number for part in tree.parts)
