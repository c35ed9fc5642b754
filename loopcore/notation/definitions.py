"""Result files: assignments, functions with patterns and lists of rules, substituted into the result. Nothing is run."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from difflib import get_close_matches

from attrs import evolve, frozen

from loopcore.errors import InputError
from loopcore.exact.number import Exact
from loopcore.notation import limits
from loopcore.notation.calculus import argument_trees, derivative, replaced
from loopcore.notation.calls import Vocabulary, make_call
from loopcore.notation.loops import Loop, make_loop
from loopcore.notation.names import CONSTANTS, DOT, LIST, REGULATORS, ZERO
from loopcore.notation.parser import Statement
from loopcore.notation.tree import (
    Builder,
    Call,
    Expression,
    Integral,
    Power,
    Product,
    Sum,
    as_argument,
    expression_text,
    leaves,
    nodes,
    parts,
)

_NEEDS_RESOLVING = re.compile(r"=|->|:>|\u2192|\\\[Rule|(?<![_^\w}])\{|Derivative\(|SeriesData|/\.(?![0-9])")
_POINT = ("s", "qq")
_RESERVED = {*_POINT, *REGULATORS, *CONSTANTS}
_DEEPEST = 3 * limits.MAX_NESTING  # one bracket of text is a sum, a product and a power
_MOST_STEPS = 3 * limits.MAX_TEXT_LENGTH // 4


def has_definitions(text: str) -> bool:
    return _NEEDS_RESOLVING.search(text) is not None


@frozen(eq=False)
class Definition:
    head: str | Call
    """A symbol, or a name with arguments, of which those that end in _ match anything."""
    body: Expression
    place: int | None = None
    """The number of its statement. One from outside the text has none, and sees none of the text's definitions."""
    is_ordered: bool = False
    """Whether it is worked out where it stands, as with =, so that it sees the latest of several assignments."""
    limits: tuple[str, ...] = ()
    """The patterns at whose value 0 the body is meant as a limit."""

    @property
    def name(self) -> str:
        return self.head if isinstance(self.head, str) else self.head.name

    @property
    def label(self) -> str:
        return expression_text(self.head)


@frozen
class Entry:
    """One result of a text."""

    label: str
    """The name that it was assigned to, if any."""
    tree: Expression
    settings: Mapping[str, Expression]
    """The values that the text gives to symbols which the tree still holds."""
    span: tuple[int, int]


class Document:
    """`outside(name)` gives the definitions that plugins provide. With `keep_numbers`, a symbol that is assigned a plain
    number stays a symbol, so that a limit can be taken in it."""

    def __init__(
        self,
        statements: Sequence[Statement],
        vocabulary: Vocabulary,
        outside: Callable[[str], Sequence[Definition]],
        keep_numbers: bool,
        abbreviations: Mapping[str, Expression],
    ) -> None:
        self.vocabulary, self.outside, self.build = vocabulary, outside, Builder()
        self.definitions: dict[str, list[Definition]] = {}
        self.results: list[tuple[Definition, Statement]] = []
        self.last: Definition | None = None
        self.settings: dict[str, Expression] = {}
        self._values: dict[Definition, Expression] = {}
        self._missing: dict[Definition, None] = {}
        self._extents: dict[int, tuple[Expression, int, int]] = {}
        self._steps = 0
        applied = {rules for one in statements for rules in _applied_rules(one.tree)}
        self.keep_numbers = keep_numbers and not applied
        for place, statement in enumerate(statements):
            self._take(statement.tree, place, statement, applied)
        for name, tree in abbreviations.items():
            if name in self.definitions:
                raise given_twice(name)
            self._define(name, tree, len(statements))

    def _take(self, tree: Expression, place: int, statement: Statement, applied: set[str]) -> None:
        match tree:
            case Call("=" | ":=" as sign, (head, body)):
                if isinstance(head, str) and _is_rules(body) and head not in applied:
                    self._take(body, place, statement, applied)
                    return
                definition = self._define(head, body, place, is_ordered=sign == "=")
                self.last = self.last if _patterns(head) or _is_rules(body) else definition
            case Call("->", (head, body)):
                if any(other.head == head for other in self.definitions.get(_name_of(head), ())):
                    raise InputError(f"{expression_text(head)} has two definitions: keep one, or apply one with /.")
                definition = self._define(head, body, place)
                follows_assignment = self.last is not None and self.last.is_ordered
                self.last = self.last if _patterns(head) or follows_assignment else definition
            case Call(name, items) if name == LIST:
                for item in items:
                    self._take(item, place, statement, applied)
            case _:
                self.results.append((Definition("", tree, place, is_ordered=True), statement))

    def _define(self, head: Expression, body: Expression, place: int, is_ordered: bool = False) -> Definition:
        if not isinstance(head, str | Call):
            raise InputError(f"only a name or a name with arguments can be defined, not {expression_text(head):.60}")
        definition = Definition(head, body, place, is_ordered and not _patterns(head))
        self.definitions.setdefault(definition.name, []).append(definition)
        return definition

    def entries(self, name: str | None = None) -> list[Entry]:
        """That of this name; or else the expressions that stand alone; or else the last assignment."""
        for reserved in sorted(_RESERVED & self.definitions.keys()):
            self._resolve(Definition("", reserved, limits.MAX_TEXT_LENGTH, is_ordered=True))
        if name is None and self.results:
            found = [("", self._resolve(one), (where.start, where.end)) for one, where in self.results]
        else:
            chosen = self.last if name is None else self._named(name)
            if chosen is None:
                raise InputError("the text has definitions but no result: add an expression or an assignment")
            found = [(chosen.label, self._resolve(chosen), (0, 0))]
        entries = []
        for label, tree, span in found:
            items = tree.arguments if isinstance(tree, Call) and tree.name == LIST else [tree]
            for number, item in enumerate(items, 1):
                shown = f"{label}[[{number}]]" if label and len(items) > 1 else label
                if any(isinstance(node, Call) and node.name == DOT for node in nodes(item)):
                    raise InputError("a scalar product can stand only in a Loop. Outside it, p.p is -s")
                entries.append(Entry(shown, _plain(item), self.settings, span))
        return entries

    def _named(self, name: str) -> Definition:
        known = {one.label: one for many in self.definitions.values() for one in many if not _patterns(one.head)}
        if found := known.get(re.sub(r"\s", "", name).replace("[", "(").replace("]", ")")):
            return found
        close = get_close_matches(name, known, n=1)
        hint = f"Did you mean {close[0]}?" if close else f"It has: {', '.join(list(known)[-20:]) or 'none'}"
        raise InputError(f"the text has no assignment to {name}. {hint}")

    def _resolve(self, wanted: Definition) -> Expression:
        """Without recursion from one assignment to the next, since a chain of them may be thousands long."""
        pending = [wanted]
        waiting: dict[Definition, None] = {}
        while pending:
            definition = pending[-1]
            if definition not in self._values:
                waiting[definition] = None
                self._missing = {}
                try:
                    value = self._walk(definition.body, definition, {}, 0)
                    self._values |= {} if self._missing else {definition: self._kept(definition, value)}
                except InputError as error:
                    if not self._missing:
                        error.args = (f"in {definition.label}: {error}",) if definition.label else error.args
                        raise
                for needed in self._missing:
                    if needed in waiting:
                        circle = [one.label for one in waiting][list(waiting).index(needed) :]
                        raise InputError(f"the definition is circular: {' -> '.join([*circle, needed.label]):.300}")
                pending += self._missing
            if definition in self._values:
                waiting.pop(pending.pop(), None)
        return self._values[wanted]

    def _kept(self, definition: Definition, value: Expression) -> Expression:
        """The value, or the symbol itself if the value becomes a setting."""
        self._check_extent(value)
        name = definition.head
        if not isinstance(name, str) or not name:
            return value
        if name in REGULATORS and any(leaf in REGULATORS for leaf in leaves(value)):
            _check_dimension(name, value)
            return value
        is_number = isinstance(value, Exact) and value.bits < 3 * limits.MAX_EXPONENT
        is_plain = is_number or (isinstance(value, str) and value not in _RESERVED)
        is_single = len(self.definitions[name]) == 1
        if name in _POINT or name in self.vocabulary.symbols or (name in _RESERVED and is_number):
            if not is_single:
                raise InputError(f"{name} must have one value, but it is assigned several")
        elif not (self.keep_numbers and is_plain and is_single):
            return value
        self.settings[name] = value
        return name

    def _walk(self, tree: Expression, within: Definition, local: Mapping[str, Expression], depth: int) -> Expression:
        self._steps += 1
        if depth > _DEEPEST or self._steps > _MOST_STEPS:
            raise InputError(limits.TOO_DEEP if depth > _DEEPEST else _TOO_LONG)

        def walk(part: Expression) -> Expression:
            return self._walk(part, within, local, depth + 1)

        match tree:
            case str() if tree in local:
                return local[tree]
            case str():
                found = [one for one in self._visible(tree, within) if one.head == tree]
                return self._value(self._choose(found, within)) if found else tree
            case Sum(terms):  # flat, so that a running total may have any number of steps
                return self.build.add(t for term in map(walk, terms) for t in _terms(_plain(term)))
            case Loop():
                return evolve(tree, arguments=tuple(as_argument(walk(mass)) for mass in argument_trees(tree)))
            case Integral(name, _, primes):
                return self._apply(Call(name, tuple(map(walk, argument_trees(tree))), primes), within, depth)
            case Call("/." | "//." as sign, (subject, rules)):
                return self._replace(walk(subject), walk(rules), repeat=sign == "//.")
            case Call("->", (head, body)):
                return Call("->", (head, walk(body)))
            case Call(name, arguments, primes) if primes or name == LIST:
                call = Call(name, tuple(map(walk, arguments)), primes)
                return call if name == LIST else self._apply(call, within, depth)
        return self.build.rebuilt(tree, lambda part: _plain(walk(part)))

    def _visible(self, name: str, within: Definition) -> Sequence[Definition]:
        return () if within.place is None else self.definitions.get(name, ())

    def _choose(self, found: Sequence[Definition], within: Definition) -> Definition:
        """Among the definitions of one thing, the last before this place."""
        if len(found) == 1:
            return found[0]
        earlier = [one for one in found if (one.place or 0) < (within.place or 0)]
        if not (earlier and within.is_ordered):
            raise InputError(f"{found[0].label} is defined {len(found)} times, and it is not clear which one is meant")
        return earlier[-1]

    def _value(self, definition: Definition) -> Expression:
        if definition not in self._values:
            self._missing[definition] = None
        return self._values.get(definition, definition.name)

    def _apply(self, call: Call, within: Definition, depth: int) -> Expression:
        for candidates in self._visible(call.name, within), self.outside(call.name):
            matches = [(one, local) for one in candidates if (local := self._match(one.head, call)) is not None]
            if matches:
                fewest = min(_generality(one.head) for one, _ in matches)
                best = {one: local for one, local in matches if _generality(one.head) == fewest}
                definition = self._choose(list(best), within)
                return self._expand(definition, best[definition], call, depth)
        if outside := self.outside(call.name):
            forms = " or ".join(one.label.replace("_,", ",").replace("_)", ")") for one in outside)
            raise InputError(f"{call.name} does not take {len(call.arguments)} arguments: write {forms}")
        if call.name == "Loop" and not any(call.primes):
            return make_loop(list(map(self._with_power, call.arguments)), self.build)
        if call.name in _SPECIAL_FORMS:
            return _SPECIAL_FORMS[call.name](self.build, *call.arguments)
        return make_call(call.name, list(map(_plain, call.arguments)), call.primes, self.vocabulary, self.build)

    def _with_power(self, line: Expression) -> Expression:
        match line:
            case Call(name, (momentum, mass, power)) if name == LIST:
                return Call(LIST, (momentum, mass, replaced(power, self.settings)))
        return line

    def _match(self, head: str | Call, call: Call) -> dict[str, Expression] | None:
        if isinstance(head, str) or len(head.arguments) != len(call.arguments):
            return None
        if head.primes != call.primes and (any(head.primes) or len(_patterns(head)) < len(head.arguments)):
            return None
        local: dict[str, Expression] = {}
        for wanted, given in zip(head.arguments, call.arguments, strict=True):
            if isinstance(wanted, str) and wanted.endswith("_"):
                wanted = local.setdefault(wanted[:-1], given)
            if wanted != given and not (isinstance(given, str) and wanted == self.settings.get(given)):
                return None
        return local

    def _expand(self, definition: Definition, local: dict[str, Expression], call: Call, depth: int) -> Expression:
        assert isinstance(definition.head, Call)
        if not local:
            return self._value(definition)
        if depth > _DEEPEST - limits.MAX_NESTING:
            raise InputError(f"the definition of {call.name} is circular, or nests too deeply")
        local = {name: ZERO if name in definition.limits and value == 0 else value for name, value in local.items()}
        if definition.head.primes == call.primes:
            value = self._walk(definition.body, definition, local, depth + 1)
        else:
            slots = {name: f"{name}_{depth}_" for name in local}
            value = self._walk(definition.body, definition, slots, depth + 1)
            for slot, count in zip(slots.values(), call.primes, strict=True):
                value = derivative(value, [slot], count)
            value = replaced(value, {slots[name]: given for name, given in local.items()})
        self._check_extent(value)
        return value

    def _replace(self, tree: Expression, rules: Expression, repeat: bool) -> Expression:
        values: dict[str, Expression] = {}
        for rule in _items(rules):
            match rule:
                case Call("->", (str(name), value)) if name not in (*_POINT, *REGULATORS):
                    values.setdefault(name, _plain(value))
                case _:
                    raise InputError("/. takes rules such as x -> 1, for symbols other than s, qq and the dimension")
        for _ in range(len(values) + 1):
            tree, before = replaced(tree, values), tree
            self._check_extent(tree)
            if not repeat or tree == before:
                return tree
        raise InputError(f"the rules for {', '.join(values):.200} are circular")

    def _check_extent(self, tree: Expression) -> None:
        length, depth = self._extent(tree)
        if length > limits.MAX_TEXT_LENGTH:
            raise InputError(_TOO_LONG)
        if depth > _DEEPEST:
            raise InputError(f"{limits.TOO_DEEP}, with the definitions substituted too")

    def _extent(self, tree: Expression) -> tuple[int, int]:
        """A lower bound on the length of its text, and its depth."""
        if not (inside := parts(tree)):
            return 1 + tree.bits // 4 if isinstance(tree, Exact) else len(str(tree)), 0
        if id(tree) not in self._extents:
            lengths, depths = zip(*map(self._extent, inside), strict=True)
            self._extents[id(tree)] = tree, sum(lengths) + max(len(inside) - 1, 1), max(depths) + 1
        return self._extents[id(tree)][1:]


_TOO_LONG = f"with its definitions substituted, a text may still have at most {limits.MAX_TEXT_LENGTH:,} characters"


def given_twice(name: str) -> InputError:
    return InputError(f"{name} is defined in the text, and given another value too: drop one")


def _name_of(head: Expression) -> str:
    return head.name if isinstance(head, Call) else str(head)


def _patterns(head: Expression) -> list[str]:
    if not isinstance(head, Call):
        return []
    return [leaf for leaf in leaves(head) if isinstance(leaf, str) and leaf.endswith("_")]


def _generality(head: str | Call) -> tuple[int, bool]:
    return len(set(_patterns(head))), isinstance(head, Call) and not any(head.primes)


def _items(tree: Expression) -> Sequence[Expression]:
    return tree.arguments if isinstance(tree, Call) and tree.name == LIST else [tree]


def _terms(tree: Expression) -> Sequence[Expression]:
    return tree.terms if isinstance(tree, Sum) else [tree]


def _is_rules(tree: Expression) -> bool:
    return all(isinstance(item, Call) and item.name == "->" for item in _items(tree))


def _applied_rules(tree: Expression) -> Iterable[str]:
    """What stands to the right of each /."""
    pending = [tree]
    for node in pending:
        pending += parts(node)
        if isinstance(node, Call) and node.name in ("/.", "//."):
            yield node.arguments[1] if isinstance(node.arguments[1], str) else ""


def _plain(tree: Expression) -> Expression:
    if isinstance(tree, Call) and tree.name in (LIST, "->"):
        raise InputError("a list or a rule cannot stand in arithmetic")
    return tree


def _check_dimension(name: str, value: Expression) -> None:
    for eps in range(1, 4):
        at = {other: Exact(a + b * eps) for other, (a, b) in REGULATORS.items()}
        if replaced(value, at) != at[name]:
            raise InputError("the dimension cannot be set: it is d = 4 - 2 eps. If this is something else, rename it")


def _sympy_derivative(build: Builder, tree: Expression, *variables: Expression) -> Expression:
    """Derivative(B(x,y), (x,2), y)"""
    for variable in variables:
        name, count, *_ = *_items(variable), Exact(1)
        if not isinstance(tree, Integral | Sum | Product) or name in _POINT or not isinstance(name, str):
            raise InputError("a Derivative must be of an integral, by a mass")
        tree = derivative(tree, [name], max(_whole(count, limits.MAX_PRIMES), 0))
    return tree


def _sympy_subs(build: Builder, *arguments: Expression) -> Expression:
    match arguments:
        case tree, names, values if len(_items(names)) == len(_items(values)):
            return replaced(tree, dict(zip(map(str, _items(names)), _items(values), strict=True)))
    raise InputError("Subs takes an expression, its symbols and their values")


def _series_data(build: Builder, *arguments: Expression) -> Expression:
    """The terms, and a mark of where they end."""
    match arguments:
        case str(eps), origin, terms, first, end, step if REGULATORS.get(eps) == (0, 1) and origin == 0 and step == 1:
            powers = enumerate(_items(terms), _whole(first, limits.MAX_POWER))
            known = (build.multiply((c, Power(eps, power))) for power, c in powers)
            return build.add((*known, Call("Order", (Power(eps, _whole(end, limits.MAX_POWER)),))))
    raise InputError("a SeriesData must be in whole powers of eps, about 0")


def _whole(tree: Expression, most: int) -> int:
    if not (isinstance(tree, Exact) and tree == tree.re.numerator and abs(tree.re) <= most):
        raise InputError(f"expected a whole number up to {most:,}, not {expression_text(tree):.60}")
    return tree.re.numerator


_SPECIAL_FORMS: dict[str, Callable[..., Expression]] = {
    "Derivative": _sympy_derivative,
    "Subs": _sympy_subs,
    "SeriesData": _series_data,
}
