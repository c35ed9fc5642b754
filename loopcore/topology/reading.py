"""Reads what users give. The notation knows no topology, so the names of the installed ones come from here."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from inspect import unwrap
from typing import Any, NamedTuple

from attrs import evolve, field, frozen

from loopcore.caches import cached, collector_paused
from loopcore.errors import InputError
from loopcore.notation import Exact, Symbols, Vocabulary, as_expression, bind_symbols, bound
from loopcore.notation.borrowing import defined_names, with_borrowed
from loopcore.notation.calls import Shape
from loopcore.notation.definitions import Abbreviations, Document, Entry, given_twice, has_definitions
from loopcore.notation.encoding import contents
from loopcore.notation.from_sympy import SympyReader, is_sympy
from loopcore.notation.loops import Loop, warn_of_momenta
from loopcore.notation.names import MOMENTUM, SCALE
from loopcore.notation.parser import BYTES_PER_CHARACTER, Statement, parse_statements, second_expression
from loopcore.notation.symbols import NO_QQ, NO_S, uses
from loopcore.notation.tokens import about, decimal, plain_name
from loopcore.notation.tree import Call, Expression, Integral, distinct_nodes, expression_text, leaves
from loopcore.notation.values import mass_definitions
from loopcore.result import shortened
from loopcore.topology.aliases import alias_definitions, fewest_arguments, is_alias
from loopcore.topology.registry import topologies, topology
from loopcore.topology.unused import refuse_unused_s

Masses = Mapping[Any, object] | None
Names = str | Sequence[str] | None
_INDEXED = re.compile(r"((?:[^\W\d]|\\\[\w+\])(?:\w|\\\[\w+\])*)\s*[\[(]\s*([0-9]+(?:\s*,\s*[0-9]+)*)\s*[\])]")
_NUMBER = re.compile(r"[-+0-9./]*(?:(?<=[0-9])[eE][-+]?[0-9]+)?")
_TERM = re.compile(r"(\w+)eps([1-9][0-9]?)")


class Subject(NamedTuple):
    """An expression, with the meaning of its symbols."""

    tree: Expression
    symbols: Symbols
    label: str = ""
    """The name that a result file gives it."""

    def at(self, changes: Mapping[str, Expression]) -> Subject:
        """With other values of the momentum s, of qq or of masses."""
        return Subject(self.tree, self.symbols.at(changes), self.label)


@frozen
class Source:
    """A text whose statements are not as they were written, since it has another program's integrals."""

    text: str
    statements: Callable[[Vocabulary], Sequence[Statement]]


def read(what: object, masses: Masses = None, bold: bool = False) -> Expression:
    """The tree of text, of a result file, of a SymPy expression or of a number, with every definition substituted."""
    entry = one_entry(what, masses, bold, keep_numbers=False)
    if entry.settings:
        raise InputError(f"the text gives {min(entry.settings)} a value, which an exact rule cannot take from it")
    return entry.tree


def read_request(
    items: Sequence[object],
    masses: Masses,
    s: object = NO_S,
    qq: object = NO_QQ,
    *,
    bold: bool = False,
    varied: Collection[str] = (),
    name: str | None = None,
    several: Sequence[str | None] = (),
) -> list[Subject]:
    """The subjects of a request for numbers. `name` picks an assignment in each text, and `several` one for each name."""
    given, abbreviations = split_masses(masses)
    given |= _defaults(items, given | dict.fromkeys(varied, MOMENTUM), (s, qq))
    names = vocabulary([*given, *varied])
    s, qq = unindexed(s, abbreviations), unindexed(qq, abbreviations)
    reader = _Reader(names, bold, True, abbreviations)
    entries: list[Entry] = []
    for item in items:
        _check_kind(item, bold)
        entries += (reader.one(item, one) for one in several or [name])
    trees = [entry.tree for entry in entries]
    shared: Symbols | None = None
    subjects = []
    for entry in entries:
        for key, value in entry.settings.items():
            if given.get(key, value) != value:
                raise given_twice(key)
        symbols = None if entry.settings else shared
        if symbols is None:
            own = {**given, **entry.settings}
            symbols = bind_symbols(trees, own, s, qq, bold=bold, varied=varied, vocabulary=names)
            shared = shared if entry.settings else symbols
        subjects.append(Subject(entry.tree, symbols, entry.label))
    if not all(type(tree) is Integral for tree in trees) and any(
        one.symbols.values.get(MOMENTUM) != 0 for one in subjects
    ):
        refuse_unused_s(trees, subjects[0].symbols, names)
    return subjects


def _defaults(
    items: Sequence[object], given: Mapping[str, Expression], point: Sequence[object]
) -> dict[str, Expression]:
    """A model's self-energy brings values for the parameters that the request does not set."""
    found: dict[str, Expression] = {}
    for defaults in filter(None, (getattr(item, "defaults", None) for item in items)):
        for name, value in mass_definitions(defaults).items():
            if name not in given and found.setdefault(name, value) != value:
                raise InputError(f"these self-energies have different defaults of {name}: give it a value")
    if found:  # a misspelt name would leave its parameter at the default
        known: set[object] = {word for item in (*items, *point) for word in re.findall(r"\w+", str(item))}
        known.update(
            *(getattr(item, "parameters", ()) for item in items), *map(leaves, given.values()), (MOMENTUM, SCALE)
        )
        if unknown := [name for name in given if name not in known]:
            raise InputError(f"the model has no parameter {', '.join(unknown)}")
    return found


def each_name(name: Names) -> Sequence[str | None]:
    if name is None or isinstance(name, str) or not isinstance(name, Sequence):
        return [name]
    if not name:
        raise InputError("the list of names is empty")
    return name


def one_entry(
    what: object,
    masses: Masses = None,
    bold: bool = False,
    name: str | None = None,
    keep_numbers: bool = True,
    varied: Iterable[str] = (),
) -> Entry:
    given, abbreviations = split_masses(masses)
    return _Reader(vocabulary([*given, *varied]), bold, keep_numbers, abbreviations).one(what, name)


def file_entries(
    texts: Mapping[str, str | Source],
    masses: Masses,
    bold: bool,
    wanted: Sequence[str],
    varied: Iterable[str] = (),
    keep_numbers: bool = True,
) -> dict[str, list[Entry]]:
    """The results of each file, or its wanted assignments. A file that only lends its definitions is left out."""
    given, abbreviations = split_masses(masses)
    names = vocabulary([*given, *varied])
    reader = _Reader(names, bold, keep_numbers, abbreviations)
    resolves = any(map(reader.needs_resolving, texts.values()))

    def parsed(known: Vocabulary) -> Mapping[str, Sequence[Statement]]:
        files = {}
        for path, text in texts.items():
            with about(path):
                files[path] = _statements(text, known, resolves)
        return files

    files = parsed(names)
    if len(files) > 1 and resolves:
        together = with_borrowed(files, names)
        if borrowed := [one for statements in together.values() for one in statements if one.is_borrowed]:
            # Their names settle spellings such as c(1+x) and 4e2.
            symbols = defined_names([one for one in borrowed if not _defines_call(one.tree)])
            files = with_borrowed(parsed(vocabulary([*names.symbols, *symbols])), names)
    found: dict[str, list[Entry]] = {path: [] for path in files}
    for path, statements in files.items():
        with about(path):
            for name in each_name(wanted or None):
                found[path] += reader.resolved(statements, name, resolves)
    return found


def _defines_call(tree: Expression) -> bool:
    return isinstance(tree, Call) and tree.name in ("=", ":=") and isinstance(tree.arguments[0], Call)


def _statements(text: str | Source, names: Vocabulary, with_definitions: bool) -> Sequence[Statement]:
    return text.statements(names) if isinstance(text, Source) else parse_statements(text, names, with_definitions)


@frozen
class _Reader:
    """Turns what users give into entries. It holds the masses' names but not their values, so it can key a cache."""

    names: Vocabulary
    bold: bool
    keep_numbers: bool
    abbreviations: Abbreviations = field(eq=lambda given: tuple(given.items()))

    def one(self, what: object, name: str | None) -> Entry:
        if isinstance(what, Entry):
            if not self.abbreviations:
                return what
            (entry,) = evolve(self, keep_numbers=False).resolved([Statement(what.tree, *what.span)], None, False)
            return evolve(what, tree=entry.tree)
        what = contents(what)
        if not (isinstance(what, str | Source) and self.needs_resolving(what)):
            tree = as_expression(what, self.names)
            (entry,) = self.resolved([Statement(tree, 0, 0)], name, False)
            return entry if entry.tree is tree else evolve(entry, label=shortened(expression_text(tree), 200))
        if isinstance(what, Source) or not isinstance(name, str | None):
            return self.only_result(what, name)
        entry, loop_momenta, _ = _remembered(self, what, name)
        warn_of_momenta(loop_momenta)
        return entry

    def needs_resolving(self, text: str | Source) -> bool:
        has_indices = any(isinstance(head, Call) for head in self.abbreviations)
        return isinstance(text, Source) or has_definitions(text) or has_indices

    @collector_paused()
    def only_result(self, what: str | Source, name: str | None) -> Entry:
        first, *others = self.resolved(_statements(what, self.names, True), name, True)
        if others:
            raise second_expression(what if isinstance(what, str) else what.text, others[0].span[0])
        return first

    def resolved(self, statements: Sequence[Statement], name: str | None, with_definitions: bool) -> list[Entry]:
        if name is not None and not isinstance(name, str):
            raise InputError(f"name must be text, not {type(name).__name__}")
        if not (with_definitions or self.abbreviations or name or any(_has_alias(one.tree) for one in statements)):
            return [Entry("", one.tree, {}, (one.start, one.end)) for one in statements]
        outside = alias_definitions(self.bold)
        return Document(statements, self.names, outside, self.keep_numbers, self.abbreviations).entries(name)


@cached(64, lambda found: found[-1])
def _remembered(reader: _Reader, text: str, name: str | None) -> tuple[Entry, list[str], int]:
    """The result, the names of its loop momenta, and its bytes."""
    entry = reader.only_result(text, name)
    found = list(distinct_nodes(entry.tree))
    loops = [node for node in found if isinstance(node, Loop)]
    size = len(text) + len(found) + sum(len(loop.numerator) for loop in loops)
    return entry, sorted({one for loop in loops for one in loop.names}), BYTES_PER_CHARACTER * size


def _has_alias(tree: Expression) -> bool:
    return any(type(leaf) is Integral and is_alias(leaf.name) for leaf in leaves(tree))


def plain_integral(subject: Subject) -> Integral | None:
    """With numbers for its masses, if the subject is a single named integral at a rational point."""
    tree, symbols, label = subject
    if type(tree) is not Integral or label or not symbols.is_rational or eps_term(tree.name)[1]:
        return None
    shape = shape_of(tree.name)
    if shape and len(tree.arguments) == shape.longest:
        return None
    try:
        return bound(tree, symbols.values)
    except InputError:  # an irrational mass, or a mistake that the sums will name
        return None


def without_indices(masses: Masses) -> tuple[Masses, dict[str | Call, Expression]]:
    """With a symbol m$1 for each mass such as m[1]; and what each of these stands for."""
    if not isinstance(masses, Mapping) or not any(isinstance(key, str) and key.endswith(("]", ")")) for key in masses):
        return masses, {}
    heads: dict[str | Call, Expression] = {}

    for key in masses:
        if isinstance(key, str) and (found := _INDEXED.fullmatch(key.strip())):
            if (call := _indexed(found)) in heads:
                raise InputError(f"the mass {key} is given twice")
            heads[call] = "$".join([call.name, *map(str, call.arguments)])

    return {unindexed(key, heads): unindexed(value, heads) for key, value in masses.items()}, heads


def unindexed(value: Any, heads: Abbreviations) -> Any:
    """A value such as "4*m[1]", with the symbols of `without_indices`."""

    def symbol(found: re.Match[str]) -> str:
        return f" {heads[call]} " if (call := _indexed(found)) in heads else found[0]

    return _INDEXED.sub(symbol, value) if heads and isinstance(value, str) else value


def _indexed(found: re.Match[str]) -> Call:
    indices = tuple(Exact(decimal(index.strip(), "0")) for index in found[2].split(","))
    return Call(plain_name(found[1]), indices, (0,) * len(indices))


def split_masses(masses: Masses) -> tuple[dict[str, Expression], Abbreviations]:
    """The values of symbols; and apart, those with integrals in them, such as At = A(t), which are abbreviations."""
    masses, abbreviations = without_indices(masses)
    given = mass_definitions(masses, shape_of)
    while found := [
        name
        for name, tree in given.items()
        if type(tree) is not Exact and any(isinstance(leaf, Integral) or leaf in abbreviations for leaf in leaves(tree))
    ]:
        abbreviations.update((name, given.pop(name)) for name in found)
    return given, abbreviations


def vocabulary(symbols: Iterable[str] = ()) -> Vocabulary:
    return Vocabulary(shape_of, frozenset(map(plain_name, symbols)))


@cached(1024)
def shape_of(name: str) -> Shape | None:
    if name in topologies():
        owner = topology(name)
        return Shape(len(owner.arguments), bool(owner.cuts), not owner.counterterms)
    if is_alias(name):
        return Shape(fewest_arguments(name), has_momentum=False)
    plain, power = eps_term(name)
    shape = shape_of(plain) if power else None
    return shape and shape._replace(is_finite=False)


def eps_term(name: str) -> tuple[str, int]:
    """For Seps1, which is the term eps^1 of the bold S minus its counterterms, S and 1. For any other, it and 0."""
    match = _TERM.fullmatch(name)
    return (match[1], int(match[2])) if match and name not in topologies() and match[1] in topologies() else (name, 0)


def used_names(texts: Iterable[str], definitions: Mapping[str, str], symbols: Iterable[str] = ()) -> list[str]:
    """The names among the definitions that the texts and symbols need. A bad definition must harm no other."""
    names = frozenset(definitions)
    used = sorted(
        names.intersection([*symbols, *(name for text in texts if names for name in symbols_in(text, names))])
    )
    for name in used:
        used += sorted((symbols_in(definitions[name], names) & names).difference(used))
    return used


def symbols_in(text: str, names: frozenset[str]) -> frozenset[str]:
    """Those in the arguments of its integrals included. `names` may have values. Text with a mistake has none."""
    if _NUMBER.fullmatch(text):
        return frozenset()
    return (_symbols_in if len(text) <= 400 else unwrap(_symbols_in))(text, names)


@cached(1024)
def _symbols_in(text: str, names: frozenset[str]) -> frozenset[str]:
    try:
        return symbols_of(_Reader(vocabulary(names), False, True, {}).one(text, None))
    except InputError:
        return frozenset()


def symbols_of(entry: Entry) -> frozenset[str]:
    return frozenset().union(*uses([entry.tree, *entry.settings.values()], {}))


def _check_kind(item: object, bold: bool) -> None:
    """SymPy's integrals know whether they are bold."""
    kinds = SympyReader.kinds_in(item) if is_sympy(item) else set()
    if bold and False in kinds:
        raise InputError("laurent expands bold integrals, but these are renormalized: use bold=True, or evaluate")
    if not bold and True in kinds:
        raise InputError("evaluate takes renormalized integrals, but these are bold: use laurent")
