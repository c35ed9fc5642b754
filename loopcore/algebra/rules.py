"""The exact rules of a diagram, and the file that holds them."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from attrs import frozen

from loopcore.caches import cached
from loopcore.errors import InputError, PluginError
from loopcore.topology.contract import Topology
from loopcore.topology.diagram import Pieces

FORMAT = 1


class RelationTerm(NamedTuple):
    """A monomial times a product of bold integrals."""

    coefficient: int
    powers: tuple[int, ...]
    """Of each mass, then of s and of eps."""
    pieces: Pieces
    primes: tuple[int, ...]
    """On each line of the diagram."""


Relation = tuple[RelationTerm, ...]
"""A sum that vanishes at all masses. So do its derivatives by them."""


@frozen(eq=False)
class Diagram:
    """All that `loopcore.reduce` needs to know about a topology with propagators."""

    masters: tuple[str, ...]
    """The topologies whose `master_integrals` are the masters of this diagram."""
    at_zero: Pieces | None
    """The integral at s = 0, if it is a product of topologies."""
    relations: tuple[Relation, ...]


def dumps(diagrams: Mapping[str, Diagram]) -> str:
    """The text of a file of rules. Each term names its product by a position in the list of products."""

    def compact(value: object) -> str:
        return json.dumps(value, separators=(",", ":"))

    def entry(name: str, diagram: Diagram) -> str:
        products = sorted({term.pieces for relation in diagram.relations for term in relation})
        relations = ",\n".join(
            compact([[c, powers, products.index(pieces), primes] for c, powers, pieces, primes in relation])
            for relation in diagram.relations
        )
        return (
            f'{compact(name)}:{{"masters":{compact(diagram.masters)},"at_zero":{compact(diagram.at_zero)},\n'
            f'"products":{compact(products)},\n"relations":[\n{relations}]}}'
        )

    return f'{{"format":{FORMAT},"diagrams":{{\n' + ",\n".join(entry(*item) for item in diagrams.items()) + "}}\n"


def diagram(topology: Topology) -> Diagram:
    """The stored rules of a topology with propagators."""
    if topology.by_parts and topology.rules is None:
        raise InputError(
            f"{topology.name} stores no rules for symbolic masses, since it is solved by parts at each point"
        )
    if topology.rules is None:
        raise InputError(f"the plugin for {topology.name} has no rules: `loopcore.derive.write_rules` derives them")
    try:
        return _parse(topology.rules.read_text(encoding="utf-8"), topology.rules)[topology.name]
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise PluginError(f"cannot read the rules of {topology.name} from {topology.rules}: {error!r}") from error


@cached(256, lambda found: 300 * sum(len(terms) for one in found.values() for terms in one.relations))
def _parse(text: str, path: Path) -> dict[str, Diagram]:
    data = json.loads(text)
    if data["format"] != FORMAT:
        raise PluginError(f"{path} has format {data['format']}; this loopcore reads format {FORMAT}")

    def pieces(stored: Any) -> Pieces:
        return tuple((name, tuple(lines)) for name, lines in stored)

    def unpack(entry: Any) -> Diagram:
        products = [pieces(product) for product in entry["products"]]
        relations = (
            tuple(
                RelationTerm(c, tuple(powers), products[index], tuple(primes)) for c, powers, index, primes in relation
            )
            for relation in entry["relations"]
        )
        return Diagram(tuple(entry["masters"]), entry["at_zero"] and pieces(entry["at_zero"]), tuple(relations))

    return {name: unpack(entry) for name, entry in data["diagrams"].items()}
