"""What an integral leaves unwritten, its s and Q^2, and the derivatives that need them."""

from __future__ import annotations

from attrs import evolve

from loopcore.caches import cached
from loopcore.errors import InputError, UnknownTopology
from loopcore.notation import Call, Exact, Expression, Integral, Loop, Symbols, as_expression, leaves
from loopcore.notation.calculus import argument_trees, derivative, replaced, rewritten
from loopcore.notation.names import MOMENTUM, SCALE
from loopcore.notation.symbols import KEYS
from loopcore.notation.tree import MINUS_ONE, Builder, nodes
from loopcore.topology.reading import eps_term
from loopcore.topology.registry import topology

_MARK = "<integral>"
"""No text has this symbol."""


def completed(integral: Integral) -> Integral | Call:
    """With s, if it has cuts, and Q^2 after its masses. A term such as Seps1 becomes one of a bold expression."""
    if isinstance(integral, Loop):
        missing = (MOMENTUM, SCALE)[len(integral.arguments) - len(integral.powers) :]
        return evolve(integral, arguments=integral.arguments + missing, primes=integral.primes + (0,) * len(missing))
    name, power = eps_term(integral.name)
    try:
        owner = topology(name)
    except UnknownTopology as error:
        raise UnknownTopology(f"{error}. Nor is it a function or a definition") from None
    point = (MOMENTUM, SCALE) if owner.cuts else (SCALE,)
    if len(integral.arguments) != len(owner.arguments) + len(point):
        owner.check_count(len(integral.arguments))
        integral = Integral(integral.name, integral.arguments + point, integral.primes + (0,) * len(point))
    return Call("BoldTerm", (_subtracted(name, integral), Exact(power))) if power else integral


def _subtracted(name: str, integral: Integral) -> Expression:
    slots = (*topology(name).arguments, *(KEYS.values() if topology(name).cuts else [SCALE]))
    tree = _minus_counterterms(name)
    for slot, count in zip(slots, integral.primes, strict=True):
        tree = derivative(tree, [slot], count)
    return replaced(tree, dict(zip(slots, argument_trees(integral), strict=True)))


@cached(64)
def _minus_counterterms(name: str) -> Expression:
    from loopcore.algebra.identities import to_bold  # loads SymPy

    slots = {f"m{i}": mass for i, mass in enumerate(topology(name).arguments)}
    tree = as_expression(to_bold(Integral(name, tuple(slots), (0,) * len(slots))))
    return rewritten(replaced(tree, slots | KEYS), lambda node: completed(node) if isinstance(node, Integral) else node)


def slope(tree: Expression, name: str, symbols: Symbols, count: int = 1) -> Expression:
    """The derivative by s or qq. The values of other symbols go in afterwards, even if they are given in terms of it."""

    def rule(node: Expression) -> Expression:
        if isinstance(node, Call) and node.name in ("ds", "dqq"):
            return slope(node.arguments[0], node.name[1:], symbols)
        return completed(node) if isinstance(node, Integral) else node

    key = KEYS[name]
    return derivative(rewritten(tree, rule), [key, name] if symbols.definitions[name] == key else [key], count)


def without_scale_prime(integral: Integral, values: list[Exact]) -> Expression:
    """A completed integral with a prime on Q^2, by Euler's theorem: it is homogeneous in all its arguments."""
    if isinstance(integral, Loop):
        raise InputError("a Loop cannot be differentiated by qq")
    build, (*arguments, scale) = Builder(), argument_trees(integral)
    name, primes = integral.name, (*integral.primes[:-1], integral.primes[-1] - 1)
    terms = [
        build.multiply((Exact(topology(name).dimension - sum(primes)), Integral(name, integral.arguments, primes)))
    ]
    for i, argument in enumerate(arguments):
        if values[i]:
            raised = Integral(name, integral.arguments, (*primes[:i], primes[i] + 1, *primes[i + 1 :]))
            terms.append(build.multiply((MINUS_ONE, argument, raised)))
    return build.divide(build.add(terms), scale)


def coefficient(tree: Expression, integral: Integral) -> Expression | None:
    """The factor of an integral, or None if the expression is not linear in it."""
    marked = rewritten(tree, lambda node: _MARK if isinstance(node, Integral) and node == integral else node)
    if any(_MARK in leaves(node) for node in nodes(marked) if isinstance(node, Call)):
        return None
    factor = derivative(marked, [_MARK])
    return None if _MARK in leaves(factor) else factor
