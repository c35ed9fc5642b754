"""Reads a Mathematica script, a statement at a time, for the families of FeynCalc, LiteRed, FIRE and AMFlow.

A statement is followed, or else all that it could change becomes unreadable. A family that needs such a value is
refused, with the statement's line.
"""

from __future__ import annotations

import re
from bisect import bisect
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import partial
from pathlib import PureWindowsPath

from loopcore.errors import InputError
from loopcore.families import programs
from loopcore.families.family import PRODUCTS, Definition, Family
from loopcore.families.full_form import Node, Tree, is_node, items, label, negative, parse, power, subtrees
from loopcore.families.statements import (
    ALL_SYMBOLS,
    ALL_VALUES,
    ASSIGNMENTS,
    CLEARING,
    SCALAR_PRODUCTS,
    Statement,
    changed_by,
    inside,
    levels,
    split,
    word,
)
from loopcore.families.variables import Values, is_unreadable, topologies, unreadable, with_part, worked_out
from loopcore.notation.limits import MAX_NESTING
from loopcore.notation.tokens import Token, tokens

_LITERED = ("NewDsBasis", "NewBasis", "NewDsSet")
_DEFINING = ("FCTopology", *_LITERED)
_SET_UP = {"Declare", "SetDim", "PrepareIBP", "Prepare", "SaveStart", "LoadStart", "SetAMFOptions", *_LITERED}
_SET_UP |= {"FCSetScalarProducts", "FCClearScalarProducts"}
_CALLS = {*_SET_UP, *CLEARING, "AppendTo", "PrependTo", "Quit", "Exit", "SolveIntegrals"}
_TRANSPARENT = ("Quiet", "Timing", "AbsoluteTiming", "SetConstraints", "CompoundExpression")
_CONDITIONAL = ("If", "Which", "Switch", "Check", "CheckAbort", "Catch")
_AMFLOW_NAME = programs.amflow_key("Family")


class Script:
    def __init__(self, text: str, stem: str) -> None:
        self.definitions: list[Definition] = []
        self.numbers: dict[str, str] = {}
        """The name of the start file that each of FIRE's problems loads."""
        self.set_up: list[tuple[int, int]] = []
        """Where each statement stands that only serves to define families."""
        self._text, self._stem = text, stem
        self._line_ends, self._line = [match.start() for match in re.finditer("\n", text)], 1
        self._bases = set(re.findall(rf"(?:{'|'.join(_LITERED)})\[\s*(\w+)", text))
        self._holding = set(re.findall(r"\w+", " ".join(re.findall(r"Attributes\[([^\]]*)", text))))
        self._start_kernel()
        for statement in split(list(tokens(text, is_script=True))[:-1], ";", at_lines=True):
            if self._read(statement, certain=True, depth=0):
                self.set_up.append((statement[0].start, statement[-1].end))
        self._quit()

    def _start_kernel(self) -> None:
        self._values: dict[Tree, Tree] = {}
        self._bodies: dict[str, list[Token]] = {}  # of the script's own functions, which run when they are called
        self._vectors: dict[str, None] = {}
        self._dimension: Tree = "d"
        self._prepared: Definition | None = None
        self._open: list[tuple[str, int, Callable[[Values], Family]]] = []  # later statements still bear on these
        self._topologies: list[tuple[Tree | None, Tree, int, Values]] = []  # with the variable that holds them

    def _read(self, statement: Statement, certain: bool, depth: int) -> bool:
        """Whether it belongs to a set-up. It is `certain` if it runs whatever happens."""
        self._line = bisect(self._line_ends, statement[0].start) + 1
        head, wrapped = _unwrapped(statement)
        if wrapped is not None and depth < MAX_NESTING:
            certain &= head not in _CONDITIONAL
            found = [self._read(part, certain, depth + 1) for part in split(wrapped, (",", ";"))]
            if head == "SetConstraints" and any(token.kind in ("->", ":>", "==") for token in wrapped):
                self._forget(programs.is_product)
                self._values[SCALAR_PRODUCTS] = self._doubt(statement)
            return any(found) and head == "SetConstraints"
        try:
            return self._follow(statement, certain, depth)
        except InputError:
            self._pass_over(statement)
            return False

    def _follow(self, statement: Statement, certain: bool, depth: int) -> bool:
        operators = [token.kind for level, token in levels(statement) if not level and token.kind in ASSIGNMENTS]
        *lefts, right = split(statement, ASSIGNMENTS) or [statement]
        head = word(right[0])
        if set(operators) == {"="} and head in (*_SET_UP, "SolveIntegrals", "Check") and depth < MAX_NESTING:
            self._pass_over(statement[: -len(right)])
            return self._read(right, certain, depth + 1)
        is_call = not operators and head in _CALLS
        own_options = {"CutDs", "PowerShifts"} if head in _LITERED else set()
        if len(lefts) != len(operators) or self._changes(right[1:] if is_call else right) - own_options:
            raise InputError("it has other effects")
        if is_call and head in ("SaveStart", "PrepareIBP", "SolveIntegrals") and not _parses(self._source(right)):
            return self._call(head, ("",))  # these need no argument but a name
        value = parse(self._source(right))
        if is_call and is_node(value, head) and (certain or head in programs.DEFINING_CALLS):
            return self._call(head, value.parts)
        if not certain or any(word(token) in _CALLS for token in right):
            raise InputError("it may not run")
        if not operators:
            return self._expression(value, statement)
        found = False
        for left, operator in zip(reversed(lefts), reversed(operators), strict=True):
            target = parse(self._source([left, *split(left, ("/:",))][-1]))
            value = _combined(operator, target, value)
            is_name = target == _AMFLOW_NAME and isinstance(value, str) and value not in self._values
            value = value if is_name or operator.endswith(":=") else self._value(value)
            found = self._assign(target, value)
        self._note_body(statement)
        self._note_unread(statement, value)
        return found

    def _source(self, statement: Statement) -> str:
        return self._text[statement[0].start : statement[-1].end]

    def _value(self, tree: Tree) -> Tree:
        return worked_out(tree, self._values, self._line)

    def _expression(self, tree: Tree, statement: Statement) -> bool:
        """A statement that assigns nothing is a topology, or is there for its effects."""
        if any(topologies(tree)) or (isinstance(tree, Node) and tree.head.startswith("Replace")):
            self._topologies.append((None, value := self._value(tree), self._line, self._products()))
            self._note_unread(statement, value)
            return _only_topologies(value)
        raise InputError("it is no topology")

    def _assign(self, target: Tree, value: Tree) -> bool:
        match target, value:
            case Node("List", targets), Node("List", parts) if len(targets) == len(parts):
                return all(list(map(self._assign, targets, parts)))
            case Node("Part", (str() as name, index)), _:
                return self._assign(name, with_part(self._value(name), self._value(index), value))
            case Node(head, parts), _ if head in (*PRODUCTS, "Dot"):
                self._values[programs.product([self._value(part) for part in parts])] = value
                return True
            case Node(head, parts), _ if head not in ("List", "Part", "Times", "Power", "Evaluate", "Options"):
                target = Node(head, tuple(map(self._value, parts)))
                if not all(map(_is_constant, target.parts)) or head in ("Symbol", "ToExpression"):
                    raise InputError("it defines a function")
                if head in programs.REDEFINABLE:
                    raise InputError("it changes a function of the program")
            case Node() | Fraction(), _:
                raise InputError("it is no variable")
        self._store(target, value)
        return is_node(target, "AMFlowInfo") or target in programs.FIRE_VARIABLES or _only_topologies(value)

    def _store(self, target: Tree, value: Tree) -> None:
        if target == _AMFLOW_NAME and self._values.get(target, value) != value:
            keys = (key for key in self._values if is_node(key, "AMFlowInfo"))
            if next(keys) == target:  # each family starts with its name, so the last one is still whole
                self._save_amflow()
        self._values[target] = value
        if any(topologies(value)) or any(holder == target for holder, *_ in self._topologies):
            self._topologies.append((target, value, self._line, self._products()))

    def _call(self, name: str, parts: Sequence[Tree]) -> bool:
        match name, parts, [self._value(part) for part in parts]:
            case _ if name in CLEARING:
                self._clear(parts)
            case "AppendTo" | "PrependTo", [target, item], _:
                return self._assign(target, self._value(Node(name[:-2], (target, item))))
            case "Quit" | "Exit", _, _:
                self._quit()
            case "FCClearScalarProducts", [], _:
                self._forget(programs.is_product)
            case "FCSetScalarProducts", [products, _], [_, values]:
                products = self._values.get(products, products)
                self._assign(Node("List", items(products, "its products")), values)
            case "Declare", _, given:
                for declared, kind in zip(given[::2], given[1::2], strict=False):
                    listed = declared.parts if isinstance(declared, Node) else (declared,)
                    self._vectors |= dict.fromkeys(map(str, listed) if kind == "Vector" else ())
            case "SetDim", _, [dimension] if not self._open or dimension == self._dimension:
                self._dimension = dimension
            case "SetAMFOptions", _, given:
                self._values |= programs.amflow_options(given)
            case "PrepareIBP", _, _:
                self._prepared = self._fire("")
            case "SaveStart", [path, *_], [known, *_]:
                self._save_fire(_stem(known) or _stem(path) or self._stem)
            case "LoadStart", _, [path, Fraction() as number]:
                self.numbers[str(number)] = _stem(path)
            case "SolveIntegrals", _, _:
                self._save_amflow()
            case _, _, [str() as own, *given] if name in _LITERED:
                state = tuple(self._vectors), self._dimension, self._products(), self._line
                self._open.append((own, self._line, partial(programs.litered, own, given, *state)))
            case _ if name != "Prepare":
                raise InputError("its arguments are not understood")
        return name in _SET_UP

    def _clear(self, parts: Sequence[Tree]) -> None:
        if Node("<string>", ("Global`*",)) in parts:
            self._forget(lambda key: not programs.is_product(key) and key not in programs.FIRE_VARIABLES)
        elif all(isinstance(part, str) and part not in PRODUCTS for part in parts):
            self._forget(lambda key: (key.head if isinstance(key, Node) else key) in parts)
        else:
            raise InputError("it is not known what it clears")

    def _forget(self, condition: Callable[[Tree], bool]) -> None:
        self._values = {key: value for key, value in self._values.items() if not condition(key)}

    def _products(self) -> Values:
        return {key: self._value(value) for key, value in self._values.items() if programs.is_product(key)}

    def _changes(self, statement: Statement) -> set[str]:
        """By itself, or through the functions that it calls."""
        found, seen, waiting = set[str](), set[str](), [statement]
        while waiting:
            found |= changed_by(code := waiting.pop(), self._bases)
            words = {word(token) for token in code if token.kind == "name"}
            if words & self._holding & self._bodies.keys():  # such a function can set its arguments
                found |= words - self._bodies.keys()
            waiting += [self._bodies[name] for name in words - seen if name in self._bodies]
            seen |= words
        return found

    def _note_body(self, statement: Statement) -> Statement:
        """Returns the part of a statement that runs now."""
        for i, (level, token) in enumerate(levels(statement)):
            is_function = token.kind == "=" and any(word(one) in ("&", "Function") for one in statement[i:])
            if not level and (token.kind == ":=" or is_function):
                self._bodies.setdefault(word(statement[0]), []).extend([token._replace(kind=";"), *statement[i + 1 :]])
                return statement if is_function else statement[: i + 1]
        return statement

    def _pass_over(self, statement: Statement) -> None:
        """Makes unreadable all that a statement which is not followed could change."""
        now, doubt = self._note_body(statement), self._doubt(statement)
        changed = self._changes(now) if now is statement else changed_by(now, ())
        if is_all := bool(changed & {ALL_VALUES, ALL_SYMBOLS}):
            changed |= {SCALAR_PRODUCTS, "External", "Replacements"}
        changed |= {*map(word, now)} & {"SetDim"}
        if "SetAMFOptions" in map(word, now) and '"D0"' in self._source(now):
            changed.add("AMFlowInfo")
        if SCALAR_PRODUCTS in changed:
            self._forget(programs.is_product)
        held = [key for key in self._values if is_all or (isinstance(key, Node) and key.head in changed)]
        for key in (*held, *sorted(changed - {ALL_VALUES})):
            if key != _AMFLOW_NAME:
                self._store(key, doubt)
        self._note_unread(statement, doubt)

    def _doubt(self, statement: Statement) -> Node:
        shown = " ".join(self._source(statement)[:200].split())
        return unreadable(f"line {self._line} could change it, and is not followed: {shown:.60}")

    def _note_unread(self, statement: Statement, value: Tree) -> None:
        """A family that stands in a statement, but not in its value, is refused."""
        read = {topology.parts[0] for topology in topologies(value)}
        for call, bracket, name in zip(statement, statement[1:], statement[2:], strict=False):
            own, is_pattern = str(name.value), word(name).endswith("_")
            is_unread = not read or (is_unreadable(value) and own not in read)
            if word(call) in _DEFINING and bracket.kind == "[" and is_unread and not is_pattern:
                self.definitions.append(Definition(own, partial(programs.refuse, self._doubt(statement)), self._line))

    def _fire(self, name: str) -> Definition:
        return Definition(name, partial(programs.fire, name, dict(self._values), self._line), self._line, is_fire=True)

    def _save_fire(self, name: str) -> None:
        """FIRE's equations are those of PrepareIBP, so a later change before they are saved is a second definition."""
        self.definitions.append(self._fire(name))
        if self._prepared is not None:
            self.definitions.append(self._prepared._replace(name=name))
        self._prepared = None

    def _save_amflow(self) -> None:
        if (name := self._values.get(_AMFLOW_NAME)) is not None:
            build = partial(programs.amflow, dict(self._values), self._line)
            self.definitions.append(Definition(label(name) if _is_constant(name) else "", build, self._line))

    def _quit(self) -> None:
        values = self._values
        if "Propagators" in values and not any(one.is_fire for one in self.definitions):
            self._save_fire(self._stem)
        if "AMFlowInfo" in values and _AMFLOW_NAME not in values:
            self.definitions.append(Definition("", partial(programs.refuse, values["AMFlowInfo"]), self._line))
        self._save_amflow()
        self.definitions += [Definition(name, partial(build, values), line) for name, line, build in self._open]
        self.definitions += _last_topologies(self._topologies, values)
        self._start_kernel()


def _last_topologies(history: Iterable[tuple[Tree | None, Tree, int, Values]], values: Values) -> list[Definition]:
    """The last form of each topology in each variable."""
    found: dict[tuple[object, str], list[Definition]] = {}
    for number, (holder, value, line, products) in enumerate(history):
        place = number if holder is None else holder
        doubt = next((one for one in subtrees(value) if is_unreadable(one)), None)
        own: dict[tuple[object, str], list[Definition]] = {}
        hidden = {topology for one in subtrees(value) if is_unreadable(one) for topology in topologies(one)}
        for topology in topologies(value):
            name = label(topology.parts[0]) if _is_constant(topology.parts[0]) else ""
            build = partial(
                programs.feyncalc, doubt if doubt and topology in hidden else topology, products, values, line
            )
            own.setdefault((place, name), []).append(Definition(name, build, line))
        for key in found:
            if doubt and key[0] == place:
                found[key] = [Definition(key[1], partial(programs.refuse, doubt), line)]
        found |= own
    return [definition for definitions in found.values() for definition in definitions]


def _unwrapped(statement: Statement) -> tuple[str, Statement | None]:
    """The statements inside brackets, or inside a call such as Quiet or If."""
    head, last = word(statement[0]), word(statement[-1])
    if len(statement) > 2 and last in _TRANSPARENT and statement[-2].kind == "//":
        return last, statement[:-2]
    if len(statement) > 2 and head in _TRANSPARENT and statement[1].kind == "@":
        return head, statement[2:]
    opening = int(head in (*_TRANSPARENT, *_CONDITIONAL))
    is_group = opening or head == "(" or (head == "{" and any(token.kind == "=" for token in statement))
    if is_group and len(wrapped := inside(statement, opening)) == len(statement) - opening - 2:
        return head, wrapped
    return head, None


def _combined(operator: str, target: Tree, value: Tree) -> Tree:
    if operator[0] not in "+-*/":
        return value
    operand = {"-": negative(value), "/": power(value, -1)}.get(operator[0], value)
    return Node("Plus" if operator[0] in "+-" else "Times", (target, operand))


def _parses(text: str) -> bool:
    try:
        parse(text)
    except InputError:
        return False
    return True


def _is_constant(tree: Tree) -> bool:
    return tree.head == "<string>" if isinstance(tree, Node) else "_" not in str(tree)


def _only_topologies(tree: Tree) -> bool:
    if is_node(tree, "List"):
        return bool(tree.parts) and all(map(_only_topologies, tree.parts))
    return is_node(tree, "FCTopology")


def _stem(path: Tree) -> str:
    """Of the last string in it, so that its folder may be computed."""
    texts = [label(one) for one in subtrees(path) if is_node(one, "<string>")]
    return PureWindowsPath(texts[-1]).name.removesuffix(".start") if texts else ""
