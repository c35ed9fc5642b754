"""Any name but p in a `Loop` is a loop momentum. An s that goes unused shows that one was meant as external."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from loopcore.errors import InputError
from loopcore.notation import Expression, Integral, Loop, Symbols, Vocabulary, leaves
from loopcore.notation.calculus import is_bold_mark
from loopcore.notation.names import MOMENTUM, SCALE
from loopcore.notation.symbols import uses
from loopcore.notation.tree import parts
from loopcore.result import shortened


def refuse_unused_s(trees: Sequence[Expression], symbols: Symbols, names: Vocabulary) -> None:
    """For a request whose s is not 0. Another program's family says itself which momentum is external."""
    integrals = {leaf for tree in trees for leaf in leaves(tree) if isinstance(leaf, Integral)}
    if any(takes_s(one, names) for one in integrals):
        return
    loop = next((loop for tree in trees for loop in _own_loops(tree)), None)
    if loop and {"s", MOMENTUM}.isdisjoint(set().union(*uses([*trees, SCALE], symbols.definitions, names))):
        raise InputError(
            f"s is given, but nothing uses it: {shortened(str(loop), 200)} is a vacuum integral over "
            f"{', '.join(loop.names)}. Call the external momentum p, or leave s out"
        )


def takes_s(integral: Integral, names: Vocabulary) -> bool:
    if isinstance(integral, Loop):
        return integral.has_momentum
    shape = names.shape(integral.name)
    return shape is None or (shape.has_momentum and len(integral.arguments) == shape.masses)


def _own_loops(tree: Expression) -> Iterator[Loop]:
    if isinstance(tree, Loop):
        yield tree
    elif not is_bold_mark(tree):
        for part in parts(tree):
            yield from _own_loops(part)
