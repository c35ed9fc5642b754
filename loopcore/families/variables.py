"""The value of an expression in a script: its variables are put in, and a few operations on lists are done."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import TypeGuard

from loopcore.errors import InputError
from loopcore.families.family import PRODUCTS
from loopcore.families.full_form import Node, Tree, is_node, substituted, subtrees
from loopcore.families.statements import ALL_SYMBOLS

Values = Mapping[Tree, Tree]

_MAX_NODES = 200_000
_MAX_DEPTH = 250
_ARITHMETIC = ("Plus", "Times", "Power")
_STRUCTURES = {
    *_ARITHMETIC,
    *PRODUCTS,
    *("List", "Rule", "Dot", "Rational", "Complex", "Sqrt", "Hold", "FCTopology", "FCI", "FCE", "Momentum", "SMP"),
    *("FAD", "SFAD", "GFAD", "FeynAmpDenominator", "PD", "PropagatorDenominator"),
    *("StandardPropagatorDenominator", "GenericPropagatorDenominator"),
}
"""The heads that a family may hold."""


def unreadable(reason: str, *topologies: Tree) -> Node:
    """A value that is an error only if a family needs it. It may be a changed form of some topologies."""
    return Node("<unreadable>", (reason, *topologies))


def is_unreadable(tree: Tree | None) -> TypeGuard[Node]:
    return is_node(tree, "<unreadable>")


def topologies(tree: Tree) -> Iterator[Node]:
    return (one for one in subtrees(tree) if is_node(one, "FCTopology") and one.parts)


def worked_out(tree: Tree, values: Values, line: int) -> Tree:
    """Each part that only Mathematica could work out is unreadable, and names this line."""
    budget = _MAX_NODES

    def visit(node: Tree, depth: int) -> Tree:
        nonlocal budget
        if (budget := budget - 1) < 0 or depth > _MAX_DEPTH:
            raise InputError("a definition is too large, is nested too deeply, or refers to itself")
        if isinstance(node, str) and values.get(node, node) != node:
            return visit(values[node], depth + 1)
        if not isinstance(node, Node) or node.head in ("<string>", "<unreadable>", "Function"):
            return values.get(ALL_SYMBOLS, node) if isinstance(node, str) else node
        kept = node.parts[:1] if node.head == "FCTopology" else ()
        if kept and not (isinstance(kept[0], str) and is_node(values.get(kept[0], node), "FCTopology", "<unreadable>")):
            kept = ()  # otherwise the name stays, so that a topology may be kept under its own name
        new = Node(node.head, (*kept, *[visit(part, depth + 1) for part in node.parts[len(kept) :]]))
        if is_unreadable(values.get(new.head)):
            return values[new.head]
        if new.head == "<delayed>" and not any(isinstance(one, str) and one in values for one in subtrees(node)):
            return new.parts[0]
        if new.head in _STRUCTURES and new.head not in values and _spread(new) is None:
            return new
        changed = values[new] if new in values else _applied(new, values.get(new.head))
        if changed is not None:
            return visit(changed, depth + 1)
        cause = next((str(part.parts[0]) for part in new.parts if is_unreadable(part)), "")
        is_change = new.head.startswith("Replace")
        reason = cause or f"line {line}: only Mathematica can work out {new.head}[...] here"
        return unreadable(reason, *dict.fromkeys(topologies(new) if is_change else ()))

    try:
        return visit(tree, 0)
    except InputError as error:
        return unreadable(f"line {line}: {error}")


def with_part(whole: Tree, index: Tree, part: Tree) -> Tree:
    if (i := _position(whole, index)) is None or not isinstance(whole, Node):
        raise InputError("no such part")
    return Node(whole.head, (*whole.parts[:i], part, *whole.parts[i + 1 :]))


def _position(whole: Tree, index: Tree) -> int | None:
    size = len(whole.parts) if is_node(whole, "List", "FCTopology") else 0
    if isinstance(index, Fraction) and index.denominator == 1 and 0 < abs(index) <= size:
        return int(index) - 1 if index > 0 else size + int(index)
    return None


def _lists(node: Node) -> list[tuple[Tree, ...]]:
    return [part.parts for part in node.parts if is_node(part, "List")]


def _spread(node: Node) -> Tree | None:
    """Arithmetic acts on each entry of a list, and a list drops Nothing."""
    if node.head == "List" and "Nothing" in node.parts:
        return Node("List", tuple(part for part in node.parts if part != "Nothing"))
    if node.head not in _ARITHMETIC or len({*map(len, lists := _lists(node))}) != 1:
        return None
    columns = [p.parts if is_node(p, "List") else (p,) * len(lists[0]) for p in node.parts]
    return Node("List", tuple(Node(node.head, row) for row in zip(*columns, strict=True)))


def _applied(node: Node, meaning_of_head: Tree | None) -> Tree | None:
    match meaning_of_head, node.parts:
        case Node("Function", (body,)), (argument,):
            return substituted(body, {"#": argument})
    match node:
        case _ if meaning_of_head is not None:
            return None
        case Node("Join", parts) if len(_lists(node)) == len(parts):
            return Node("List", tuple(item for listed in _lists(node) for item in listed))
        case Node("Append" | "Prepend" as head, (Node("List", listed), item)):
            return Node("List", (*listed, item) if head == "Append" else (item, *listed))
        case Node("Part", (Node(_, parts) as whole, index)) if (i := _position(whole, index)) is not None:
            return parts[i]
        case Node("Map", (Node("Function", (body,)), Node("List", listed))):
            return Node("List", tuple(substituted(body, {"#": item}) for item in listed))
        case Node("Map", (str() as head, Node("List", listed))):
            return Node("List", tuple(Node(head, (item,)) for item in listed))
        case Node("ReplaceAll" | "ReplaceRepeated", (inside, Node("List" | "Rule" as head, listed) as given)):
            rules = listed if head == "List" else (given,)
            pairs = [one.parts for one in rules if is_node(one, "Rule") and len(one.parts) == 2]
            if len(pairs) == len(rules):
                return _replaced(node, inside, {pair[0]: pair[1] for pair in reversed(pairs)})
    return _spread(node)


def _replaced(node: Node, inside: Tree, rules: Values) -> Tree | None:
    """Only symbols are replaced. What a pattern or a product matches depends on Mathematica's own form of it."""
    heads = {one.head for one in subtrees(inside) if isinstance(one, Node)}
    if not all(isinstance(left, str) and "_" not in left and left not in heads for left in rules):
        return None
    new = substituted(inside, rules)
    return Node(node.head, (new, node.parts[1])) if node.head == "ReplaceRepeated" and new != inside else new
