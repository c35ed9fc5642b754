"""Show the graph of subtopologies that the integrals pull in.

Each appears once, whatever the order of its arguments, and is solved once. Under it stands what
its equations, boundary values, definition and counterterms call for. Masses may be symbols.
"""

import json
from argparse import ArgumentParser, Namespace
from collections.abc import Mapping
from textwrap import fill

from loopcore.cli import options as shared
from loopcore.errors import InputError
from loopcore.notation import Exact, Integral, Loop, as_expression, exact, leaves, parse_masses
from loopcore.notation.tree import integrals_in
from loopcore.topology.graph import assemble
from loopcore.topology.reading import eps_term, shape_of
from loopcore.topology.registry import topologies, topology

EXAMPLE = """
loopcore graph "I5b(1,3,5,7,9)"
loopcore graph "I5b(v,w,x,y,z)" "I4(z,y,x,w)" --dot | dot -Tsvg > graph.svg
"""
_EDGE_STYLES = {"equations": "bold", "definition": "solid", "boundary": "dashed", "counterterms": "dotted"}
_Listed = dict[str, dict[str, list[str]]]
"""What each node uses, by the part of its plugin."""


def configure(parser: ArgumentParser) -> None:
    shared.add_subjects(parser)
    shared.add(parser, "--set")
    shared.add_format(parser, ("text", "dot", "json"))


def run(options: Namespace) -> int:
    masses = parse_masses(options.masses)
    integrals = []
    for label, entry in shared.items(options, keep_numbers=False):
        if isinstance(name := entry.tree, str) and name in topologies():
            integrals.append(Integral(name, topology(name).arguments, (0,) * len(topology(name).arguments)))
            continue
        calls = integrals_in(entry.tree)
        if not calls:
            raise InputError(f"{label!r:.80} holds no integral: write one as in I5b(1,3,5,7,9)")
        integrals += map(_diagram, calls)
    graph = assemble([_with_masses(integral, masses) for integral in integrals])
    listed = {str(node): _by_part(uses) for node, uses in graph.items()}
    print({"text": _text, "dot": _dot, "json": _json}[options.format](listed))
    return 0


def _diagram(integral: Integral) -> Integral:
    """Without its own s and Q^2."""
    if isinstance(integral, Loop):
        raise InputError("graph takes named integrals: `loopcore reduce --bold` writes a Loop in those")
    shape = shape_of(integral.name)
    count = shape.masses if shape and len(integral.arguments) == shape.longest else len(integral.arguments)
    return Integral(eps_term(integral.name)[0], integral.arguments[:count], integral.primes[:count])


def _with_masses(integral: Integral, masses: Mapping[str, Exact]) -> Integral:
    """Each argument whose symbols all have values becomes a number."""

    def value(mass: Exact | str) -> Exact | str:
        symbols = [leaf for leaf in leaves(as_expression(mass)) if isinstance(leaf, str)]
        return exact(mass, masses) if all(symbol in masses for symbol in symbols) else mass

    return Integral(integral.name, tuple(map(value, integral.arguments)), integral.primes)


def _by_part(uses: list[tuple[Integral, str]]) -> dict[str, list[str]]:
    return {part: found for part in _EDGE_STYLES if (found := [str(used) for used, own in uses if own == part])}


def _text(graph: _Listed) -> str:
    lines = []
    for node, parts in graph.items():
        lines.append(node)
        for part, used in parts.items():
            lead = f"  {part:14}"
            lines.append(fill(" ".join(used), 100, initial_indent=lead, subsequent_indent=" " * len(lead)))
    return "\n".join(lines)


def _json(graph: _Listed) -> str:
    return json.dumps(graph, indent=2)


def _dot(graph: _Listed) -> str:
    """One arrow for each pair, in the style of the first part that calls for it."""
    lines = [f'"{node}";' for node in graph]
    for node, parts in graph.items():
        for used in dict.fromkeys(used for many in parts.values() for used in many):
            causes = [part for part in parts if used in parts[part]]
            lines.append(f'"{node}" -> "{used}" [style={_EDGE_STYLES[causes[0]]}, tooltip="{", ".join(causes)}"];')
    key = ", ".join(f"{style}: {part}" for part, style in _EDGE_STYLES.items())
    return "\n  ".join(["digraph loopcore {", f'label="{key}";', "node [shape=box];", *lines]) + "\n}"
