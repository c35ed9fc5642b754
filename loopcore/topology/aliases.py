"""Other programs' names for expressions in the installed integrals. Plugins provide them."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from attrs import frozen

from loopcore.caches import cached
from loopcore.errors import InputError, PluginError
from loopcore.notation import Call
from loopcore.notation.calculus import replaced
from loopcore.notation.parser import parse_statements
from loopcore.notation.patterns import Definition
from loopcore.topology.registry import ALIAS_GROUP, installed, provided, topologies


@frozen(kw_only=True)
class Alias:
    """A name with arguments that stands for an expression. One name may have an alias for each number of arguments.

    Its entry point in the group `loopcore.aliases` has its name, and leads to a list of aliases.
    """

    name: str
    arguments: tuple[str, ...]
    value: str
    """In the notation, with square brackets. It may use s, qq and other aliases."""
    bold: str | None = None
    """The value in d dimensions, where that is another expression."""
    removable: tuple[str, ...] = ()
    """The arguments at whose value 0 the expression is meant as a limit."""
    written: str | None = None
    """What stands in its brackets, if that is more than the arguments, as in "bb0, p2, x, y" or "1, {p2}, {x, y}"."""
    options: tuple[str, ...] = ()
    """The names of the options, written as rules, that may follow and do not change the value."""


@cached(1024)
def is_alias(name: str) -> bool:
    return name not in topologies() and name in installed()[ALIAS_GROUP]


def fewest_arguments(name: str) -> int:
    return min(len(_head(alias).arguments) for alias in aliases(name))


def _head(alias: Alias) -> Call:
    inside = ",".join(alias.arguments) if alias.written is None else alias.written
    try:
        (call,) = parse_statements(f"f[{inside}]", with_definitions=True)
    except (InputError, ValueError) as error:
        raise PluginError(f"the arguments of the alias {alias.name} cannot be read: {error}") from None
    assert isinstance(call.tree, Call)
    blanks = {argument: f"{argument}_" for argument in alias.arguments}
    return Call(alias.name, tuple(replaced(one, blanks) for one in call.tree.arguments), call.tree.primes)


def aliases(name: str) -> list[Alias]:
    return provided(ALIAS_GROUP, name, list)


def alias_definitions(bold: bool) -> Callable[[str], Sequence[Definition]]:
    return lambda name: _definitions(name, bold) if is_alias(name) else ()


@cached(256)
def _definitions(name: str, bold: bool) -> list[Definition]:
    found = []
    for alias in aliases(name):
        try:
            (body,) = parse_statements(bold and alias.bold or alias.value, with_definitions=True)
        except (InputError, ValueError) as error:
            raise PluginError(f"the value of the alias {name} is not one expression: {error}") from None
        found.append(Definition(_head(alias), body.tree, limits=alias.removable, options=alias.options))
    return found
