"""The graph of subtopologies that a request pulls in."""

from __future__ import annotations

import cmath
from collections.abc import Iterable, Iterator, Sequence
from graphlib import TopologicalSorter

from loopcore.caches import cached
from loopcore.errors import InputError, PluginError, UnknownTopology
from loopcore.notation import Exact, Integral, bound
from loopcore.topology.contract import Topology
from loopcore.topology.formula import ZERO_MASS, Atom, Formula, Kind, rename_atom, s
from loopcore.topology.registry import topologies, topology
from loopcore.topology.unfold import canonical, has_stored_system, renaming

COUNTERTERMS = "counterterms"


Graph = dict[Integral, list[tuple[Integral, str]]]
"""Each subtopology once, whatever the order of its arguments, before those that it uses. With each of those goes the
part of the user's plugin that calls for it."""


def _node(atom: Atom) -> Atom:
    return Atom(Kind.INTEGRAL, atom.name, atom.arguments, (), (0,) * len(atom.arguments))


def diagram_of(request: Atom) -> Atom:
    """The same for all its derivatives, and for every equivalent order of its arguments."""
    return canonical(_node(request))


def _parts(owner: Topology) -> Iterator[tuple[str, Iterable[Formula]]]:
    if owner.definition is not None:
        yield "definition", [owner.definition]
    elif owner.system or owner.system_at:
        system = owner.equations
        yield "equations", [system.integral, *system.equations.values(), *system.mass_rules.values()]
        yield "boundary", [formula for regions in system.boundary.values() for formula in regions.values()]
        yield "singularities", system.singularities
    yield COUNTERTERMS, [owner.linear_counterterms]


def _check_form(owner: Topology, part: str, formula: Formula) -> None:
    atoms = formula.atoms()
    names = {name for atom in atoms for name in ([atom.name] if atom.kind == Kind.SYMBOL else atom.arguments)}
    if stray := names - {*owner.arguments, ZERO_MASS, "s", "eps"}:
        raise PluginError(f"{owner.name} has {', '.join(sorted(stray))} in its {part}, but not among its arguments")
    # An integral with no cuts is a constant. One that is missing is reported later.
    known = topologies()
    varying = {atom for atom in atoms if atom.kind >= Kind.INTEGRAL and atom.name in known and topology(atom.name).cuts}
    powers = ([power for atom, power in factors if atom in varying] for factors in formula.terms)
    is_linear = owner.system or not owner.by_parts
    if formula.divides_by(s) or (is_linear and any(found not in ([], [1]) for found in powers)):
        raise PluginError(f"the {part} of {owner.name} must be linear in what depends on s, and polynomial in s")


@cached(1024)
def _uses(name: str) -> list[tuple[Atom, str]]:
    """What the topology refers to, in its own symbols."""
    owner = topology(name)
    for part, formulas in _parts(owner):
        for formula in formulas:
            _check_form(owner, part, formula)
    uses = {
        (_node(atom), part)
        for part, formulas in _parts(owner)
        for formula in formulas
        for atom in formula.atoms()
        if atom.kind >= Kind.VACUUM and not (atom.kind == Kind.STATE and atom.name == name)
    }
    for used, part in uses:
        try:
            topology(used.name).check_count(len(used.arguments))
        except UnknownTopology as error:
            raise PluginError(f"{name} needs {used.name} for its {part}, but no plugin provides it") from error
        except InputError as error:
            raise PluginError(f"{name} has a mistake in its {part}: {error}") from error
    return sorted(uses)


@cached(1024)
def reached(*chain: str) -> frozenset[str]:
    """The last name of the chain and all below it. Raises PluginError for a cycle or a missing dependency.

    Counterterms are bold integrals, so only those of the chain's first name count.
    """
    names = frozenset(chain[-1:])
    for name, part in sorted({(used.name, part) for used, part in _uses(chain[-1])}):
        if part == COUNTERTERMS and len(chain) > 1:
            continue
        if name in chain:
            raise PluginError(f"the topologies {' -> '.join((*chain, name))} form a cycle")
        names |= reached(*chain, name)
    return names


@cached(1024)
def needs_values(name: str) -> bool:
    """Whether the equations of this topology, or of one below it, are built at given masses."""
    return any(topology(other).system_at for other in reached(name))


@cached(1024)
def is_by_parts(name: str) -> bool:
    """Whether this topology stores no equations, or one below it may lack them."""
    return any(topology(other).by_parts and (other != name or not topology(name).system) for other in reached(name))


def lacks_equations(request: Atom) -> bool:
    """Whether no stored equations serve this pattern of masses and primes."""
    return is_by_parts(request.name) or (topology(request.name).by_parts and not has_stored_system(request))


def _edges(requests: Iterable[Atom]) -> dict[Atom, list[tuple[Atom, str]]]:
    """For every node that the requests need, what it uses. The used come first."""
    found: dict[Atom, list[tuple[Atom, str]]] = {}

    def visit(node: Atom, requested: bool) -> None:
        if node in found and not requested:
            return
        masses = renaming(node)
        uses = sorted(
            {
                (canonical(rename_atom(used, masses)), part)
                for used, part in _uses(node.name)
                if requested or part != COUNTERTERMS
            }
        )
        for used, _ in uses:
            visit(used, requested=False)
        found[node] = uses

    for request in requests:
        reached(request.name)
        visit(diagram_of(request), requested=True)
    return found


@cached(4096, lambda systems: 100 * len(systems))
def systems_of(request: Atom) -> frozenset[Atom]:
    """The diagrams with a system of equations that a request needs."""
    owners = {node: topology(node.name) for node in _edges([request])}
    return frozenset(node for node, owner in owners.items() if owner.system or owner.system_at)


def assemble(integrals: Sequence[Integral]) -> Graph:
    """The graph for these integrals, whose arguments may be symbols."""
    masses: dict[Exact | str, str] = {Exact(0): ZERO_MASS}
    requests = []
    for integral in integrals:
        topology(integral.name).check_count(len(integral.arguments))
        names = tuple(masses.setdefault(mass, f"m{len(masses):03}") for mass in integral.arguments)
        requests.append(Atom(Kind.INTEGRAL, integral.name, names))
    values = {name: mass for mass, name in masses.items()}

    def shown(node: Atom) -> Integral:
        return Integral(node.name, tuple(values[name] for name in node.arguments), node.primes)

    edges = _edges(requests)
    order = TopologicalSorter({node: [used for used, _ in uses] for node, uses in edges.items()}).static_order()
    return {shown(node): [(shown(used), part) for used, part in edges[node]] for node in reversed(list(order))}


def thresholds(integral: Integral) -> list[complex]:
    """The values of s at which a cut opens, for an integral whose arguments are numbers."""
    owner = topology(integral.name)
    owner.check_count(len(integral.arguments))
    masses = map(complex, bound(integral, {}).arguments)
    # A squared mass has an infinitesimal negative imaginary part.
    roots = {name: cmath.sqrt(complex(m.real, -abs(m.imag))) for name, m in zip(owner.arguments, masses, strict=True)}
    points = {sum(roots[mass] for mass in cut) ** 2 + 0j for cut in owner.cuts}
    return sorted(points, key=lambda point: (point.real, point.imag))
