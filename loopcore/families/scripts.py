"""Finds the families in a Mathematica file: FeynCalc's FCTopology, LiteRed's bases and FIRE's variables.

Only the calls that define a family, and plain assignments, are read. The rest of the file is skipped.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial
from pathlib import PureWindowsPath
from typing import NamedTuple

from loopcore.errors import InputError
from loopcore.families import feyncalc
from loopcore.families.family import PRODUCTS, Family
from loopcore.families.syntax import (
    CLOSING,
    Node,
    Parser,
    Token,
    Tree,
    items,
    label,
    names,
    substituted,
    symbol_name,
    tokens,
)

_LITERED = ("NewDsBasis", "NewBasis", "NewDsSet")
_CALLS = {"FCTopology", "Declare", "SetDim", "SaveStart", "LoadStart", "Clear", "ClearAll", *_LITERED}
_TRANSPARENT = {"(", "SetConstraints", "Quiet", "Timing", "AbsoluteTiming"}
"""An assignment inside these brackets takes place whatever happens."""
_MAX_NODES = 200_000
_MAX_DEPTH = 250


class Definition(NamedTuple):
    name: str
    family: Callable[[], Family]
    """Raises InputError if the definition cannot be used."""
    is_fire: bool = False


class Script:
    def __init__(self, text: str, stem: str) -> None:
        self.definitions: list[Definition] = []
        self.numbers: dict[str, str] = {}
        """The name of the start file that each of FIRE's problems loads."""
        self._values: dict[str, Tree] = {}
        self._rules: list[tuple[Tree, Tree]] = []
        self._vectors: dict[str, None] = {}
        self._dimension = "d"
        for name, start, certain in _statements(text):
            self._read(name, Parser(text, start), certain)
        if "Propagators" in self._values and not any(one.is_fire for one in self.definitions):
            self._save_fire(stem)

    def _read(self, name: str, parser: Parser, certain: bool) -> None:
        parser.take()
        try:
            parts = parser.sequence() if parser.token.kind == "[" else None
        except InputError as error:
            if name == "FCTopology" or name in _LITERED:
                self.definitions.append(Definition("", partial(_refuse, f"a call of {name} cannot be read: {error}")))
            return
        if parts is not None and name in _CALLS:
            self._call(name, parts)
        elif parser.token.kind == "=":
            value = _assigned(name, parser, certain, self._values)
            if parts is None:
                self._values[name] = value
            else:
                self._rules.append((Node(name, parts), value))

    def _call(self, name: str, parts: Sequence[Tree]) -> None:
        if name in ("Clear", "ClearAll"):
            self._values = {key: value for key, value in self._values.items() if key not in parts}
            return
        match name, [_worked_out(part, self._values) for part in parts]:
            case "Declare", given:
                for declared, kind in zip(given[::2], given[1::2], strict=False):
                    listed = declared.parts if isinstance(declared, Node) else (declared,)
                    self._vectors |= dict.fromkeys(map(str, listed) if kind == "Vector" else ())
            case "SetDim", [str() as dimension]:
                self._dimension = dimension
            case "SaveStart", [path, *_]:
                self._save_fire(_stem(path))
            case "LoadStart", [path, Fraction() as number]:
                self.numbers[str(number)] = _stem(path)
            case "FCTopology", [str() | Fraction() | Node("String", _) as own, *_] as given:
                self.definitions.append(Definition(label(own), partial(feyncalc.topology, given, self._known_rules())))
            case _, [str() as own, *given] if name in _LITERED:
                build = partial(_litered, own, given, tuple(self._vectors), self._known_rules(), self._dimension)
                self.definitions.append(Definition(own, build))

    def _known_rules(self) -> tuple[tuple[Tree, Tree], ...]:
        return tuple((left, _worked_out(right, self._values)) for left, right in self._rules)

    def _save_fire(self, name: str) -> None:
        values = {"External": Node("List", ()), "Replacements": Node("List", ()), **self._values}
        given = [_worked_out(key, values) for key in ("Internal", "External", "Propagators", "Replacements")]
        self.definitions.append(Definition(name, partial(_fire, name, *given), is_fire=True))


def _statements(text: str) -> Iterator[tuple[str, int, bool]]:
    """Each name that may start a call or an assignment, its position, and whether it is outside all conditions."""
    enclosing: list[str] = []
    last = Token(";", "", 0, 0, True)
    starts_statement = True
    for token in tokens(text):
        if last.kind == "name":
            name = symbol_name(last.text)
            assigns = starts_statement and (token.kind == "=" or (token.kind == "[" and name in PRODUCTS))
            if assigns or (token.kind == "[" and name in _CALLS):
                yield name, last.start, _TRANSPARENT.issuperset(enclosing)
        if token.kind in CLOSING:
            enclosing.append(symbol_name(last.text) if token.kind == "[" else token.kind)
        elif token.kind in CLOSING.values() and enclosing:
            enclosing.pop()
        starts_statement = token.starts_line or last.kind in (";", ",", "=", "/:", *CLOSING)
        last = token


def _assigned(name: str, parser: Parser, certain: bool, values: Mapping[str, Tree]) -> Tree:
    """The right side of an assignment. What cannot be read is an error only if a family needs it."""
    try:
        if not certain:
            raise InputError("it is set inside other code, which is never run")
        while True:  # in a = b = 0, the last is the value
            parser.take()
            value = parser.expression()
            if parser.token.kind != "=":
                break
        if parser.token.kind not in (";", ",", *CLOSING.values()) and not parser.token.starts_line:
            raise parser.unexpected()
    except InputError as error:
        return Node("Unreadable", (f"the value of {name} cannot be read: {error}",))
    return _worked_out(value, values)


def _worked_out(tree: Tree, values: Mapping[str, Tree]) -> Tree:
    """With the values of variables, arithmetic spread over lists, and Join, /@ and /. applied."""
    budget = _MAX_NODES

    def visit(node: Tree, depth: int, open_names: frozenset[str]) -> Tree:
        nonlocal budget
        if (budget := budget - 1) < 0 or depth > _MAX_DEPTH:
            raise InputError("a definition is too large, or is nested too deeply")
        if isinstance(node, str) and node in values and node not in open_names:
            return visit(values[node], depth + 1, open_names | {node})
        if not isinstance(node, Node) or node.head in ("String", "Unreadable"):
            return node
        node = Node(node.head, tuple([visit(part, depth + 1, open_names) for part in node.parts]))
        return node if (changed := _applied(node)) is None else visit(changed, depth + 1, open_names)

    try:
        return visit(tree, 0, frozenset())
    except InputError as error:
        return Node("Unreadable", (str(error),))


def _applied(node: Node) -> Tree | None:
    lists = [part.parts for part in node.parts if isinstance(part, Node) and part.head == "List"]
    match node:
        case Node("Join", parts) if len(lists) == len(parts):
            return Node("List", tuple(item for listed in lists for item in listed))
        case Node("Map", (Node("Function", (body,)), Node("List", listed))):
            return Node("List", tuple(substituted(body, {"#": item}) for item in listed))
        case Node("Map", (str() as head, Node("List", listed))):
            return Node("List", tuple(Node(head, (item,)) for item in listed))
        case Node("ReplaceAll", (inside, Node("List" | "Rule" as head, listed) as given)):
            rules = feyncalc.replacements(given if head == "List" else Node("List", (given,)))
            if all(isinstance(left, str) for left, _ in rules):
                return substituted(inside, {str(left): right for left, right in reversed(rules)})
        case Node("Plus" | "Times" | "Power" as head, parts) if len({*map(len, lists)}) == 1:
            columns = [p.parts if isinstance(p, Node) and p.head == "List" else (p,) * len(lists[0]) for p in parts]
            return Node("List", tuple(Node(head, row) for row in zip(*columns, strict=True)))
    return None


def _stem(path: Tree) -> str:
    is_text = isinstance(path, Node) and path.head == "String"
    return PureWindowsPath(label(path)).name.removesuffix(".start") if is_text else ""


def _refuse(reason: str) -> Family:
    raise InputError(reason)


def _fire(name: str, internal: Tree, external: Tree, propagators: Tree, replacements: Tree) -> Family:
    rules = feyncalc.replacements(replacements)
    symbols = {left: right for left, right in reversed(rules) if isinstance(left, str)}
    return Family(
        name,
        names(internal, "Internal"),
        names(external, "External"),
        items(substituted(propagators, symbols), "Propagators"),
        tuple((left, substituted(right, symbols)) for left, right in reversed(rules) if not isinstance(left, str)),
    )


def _litered(
    name: str, given: Sequence[Tree], vectors: Sequence[str], rules: tuple[tuple[Tree, Tree], ...], dimension: str
) -> Family:
    if len(given) < 2:
        raise InputError("a basis needs its denominators and its loop momenta")
    options = {str(key): value for key, value in feyncalc.replacements(Node("List", tuple(given[2:])))}
    for option in ("CutDs", "PowerShifts"):
        if isinstance(value := options.get(option), Node) and any(value.parts):
            raise InputError(f"it has {option}, which loopcore does not evaluate")
    loops, denominators = names(given[1], "its loop momenta"), items(given[0], "its denominators")
    if not {*loops} <= {*vectors}:
        raise InputError("the file must declare its momenta, as in Declare[{l, p}, Vector]")
    used = (vector for vector in vectors if substituted(given[0], {vector: ""}) != given[0])
    externals = names(options["EMs"], "EMs") if isinstance(options.get("EMs"), Node) else used
    external_only = tuple(vector for vector in externals if vector not in loops)
    return Family(name, loops, external_only, denominators, rules, options.get("Append") == "True", dimension)
