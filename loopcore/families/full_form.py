"""Trees as in Mathematica's FullForm, where a sum is a call like any other. Set-ups are followed in this form."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias, TypeGuard

from loopcore.errors import InputError
from loopcore.notation import Call, Exact, Expression, Integral, Power, Sum
from loopcore.notation.calculus import argument_trees
from loopcore.notation.names import LIST
from loopcore.notation.script_parser import parse_script_expression
from loopcore.notation.tree import parts as parts_of


class Node(NamedTuple):
    """No script can spell the heads in angle brackets, such as that of a string."""

    head: str
    parts: tuple[Tree, ...]


Tree: TypeAlias = Node | str | Fraction

_MAX_DIGITS = 4_000  # Python prints no integer of more than 4,300
_MAX_BITS = (10**_MAX_DIGITS).bit_length()
_HEADS = {LIST: "List", "->": "Rule", "/.": "ReplaceAll", "//.": "ReplaceRepeated", "Pow": "Power"}


def is_node(tree: object, *heads: str) -> TypeGuard[Node]:
    return isinstance(tree, Node) and tree.head in heads


def parse(text: str) -> Tree:
    return full_form(parse_script_expression(text))


def full_form(tree: Expression) -> Tree:
    match tree:
        case str():
            return tree
        case Exact() if tree.bits > _MAX_BITS:
            raise InputError(f"a number of a family may have at most {_MAX_DIGITS:,} digits")
        case Call("Rule" | "Power", arguments) if len(arguments) != 2:
            raise InputError(f"{tree.name} takes two arguments")
        case Exact():
            return tree.re if tree.is_real else Node("Complex", (tree.re, tree.im))
        case Power(base, exponent):
            return power(full_form(base), exponent)
        case Call(":>", (left, right)):
            return Node("Rule", (full_form(left), Node("<delayed>", (full_form(right),))))
        case Integral():
            return Node(tree.name, tuple(map(full_form, argument_trees(tree))))
    head = _HEADS.get(tree.name, tree.name) if isinstance(tree, Call) else "Plus" if isinstance(tree, Sum) else "Times"
    return Node(head, tuple(map(full_form, parts_of(tree))))


def negative(tree: Tree) -> Tree:
    return -tree if isinstance(tree, Fraction) else Node("Times", (Fraction(-1), tree))


def power(base: Tree, exponent: int) -> Node:
    return Node("Power", (base, Fraction(exponent)))


def squared(mass: Tree) -> Tree:
    """A mass may be written with roots, as Sqrt[xi] m."""
    match mass:
        case Node("Sqrt", (inside,)):
            return inside
        case Node("Times", parts):
            return Node("Times", tuple(map(squared, parts)))
        case Node("Power", (base, Fraction() as exponent)):
            return Node("Power", (squared(base), exponent))
    return power(mass, 2)


def items(tree: Tree, what: str) -> tuple[Tree, ...]:
    match readable(tree):
        case Node("List", parts):
            return parts
    raise InputError(f"{what} must be a list in braces" + f", but {tree} has no value" * isinstance(tree, str))


def readable(tree: Tree) -> Tree:
    if is_node(tree, "<unreadable>"):
        raise InputError(str(tree.parts[0]))
    return tree


def replacements(tree: Tree) -> list[tuple[Tree, Tree]]:
    found = []
    for rule in items(tree, "its rules"):
        match readable(rule):
            case Node("Rule", (left, right)):
                if any(isinstance(one, str) and one.endswith("_") for one in map(readable, subtrees(left))):
                    raise InputError("one of its rules has a pattern")
                found.append((left, right))
            case _:
                raise InputError("each of its rules must be like p^2 -> s")
    return found


def names(tree: Tree, what: str) -> tuple[str, ...]:
    parts = items(tree, what)
    if not all(isinstance(part, str) for part in map(readable, parts)):
        raise InputError(f"{what} must be a list of names")
    return tuple(map(str, parts))


def label(tree: Tree) -> str:
    """The name of a family: a symbol, a string or a number."""
    if isinstance(tree := readable(tree), Node):
        if tree.head != "<string>":
            raise InputError("the name of a family must be a symbol, a string or a number")
        return str(tree.parts[0])
    return str(tree)


def subtrees(tree: Tree) -> Iterator[Tree]:
    """The tree and all its parts, but for texts."""
    waiting = [tree]
    while waiting:
        yield (tree := waiting.pop())
        if isinstance(tree, Node):
            waiting += reversed(tree.parts[tree.head in ("<string>", "<unreadable>") :])


def substituted(tree: Tree, values: Mapping[Any, Tree]) -> Tree:
    """Each key is a symbol, or a power of one. The # of an inner function is its own."""
    if isinstance(tree, Node) and tree.head not in ("<string>", "<unreadable>"):
        if tree.head == "Power" and isinstance(tree.parts[0] if tree.parts else None, str) and tree in values:
            return values[tree]
        inner = {key: value for key, value in values.items() if key != "#"} if tree.head == "Function" else values
        return Node(tree.head, tuple(substituted(part, inner) for part in tree.parts))
    return values.get(tree, tree) if isinstance(tree, str) else tree
