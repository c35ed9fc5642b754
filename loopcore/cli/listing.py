"""List the installed topologies with their masters. Name some to see them in full."""

import json
from argparse import ArgumentParser, Namespace
from textwrap import fill
from typing import Any

from loopcore.cli import options as shared
from loopcore.cli.dispatch import complain
from loopcore.cli.tables import aligned
from loopcore.errors import PluginError
from loopcore.topology.contract import Topology
from loopcore.topology.registry import topologies, topology

EXAMPLE = """
loopcore list
loopcore list I5b
"""
_WIDTH = 100


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="TOPOLOGY", help="such as I5b (default: all, in short)")
    shared.add_format(parser, ("table", "json"))


def run(options: Namespace) -> int:
    owners, status = [], 0
    for name in map(shared.topology_name, options.names) if options.names else topologies():
        try:
            owners.append(topology(name))
        except PluginError as error:  # the others still work
            status = complain(str(error))
    if not options.names:
        owners.sort(key=lambda owner: (owner.loops, len(owner.arguments), not owner.cuts, owner.name))
    if options.format == "json":
        print("[\n" + ",\n".join(f"  {json.dumps(_facts(owner))}" for owner in owners) + "\n]")
    elif options.names:
        print("\n\n".join(map(_in_full, owners)))
    else:
        width = max((len(_call(owner)) for owner in owners), default=0) + 2
        for owner in owners:
            print(_call(owner).ljust(width) + owner.description)
            if owner.master_integrals:
                print(_masters(owner, width))
    return status


def _call(owner: Topology, order: tuple[str, ...] = ()) -> str:
    return f"{owner.name}({','.join(order or owner.arguments)})"


def _masters(owner: Topology, margin: int) -> str:
    lead = " " * margin + "masters: "
    return fill(" ".join(map(str, owner.masters())), _WIDTH, initial_indent=lead, subsequent_indent=" " * len(lead))


def _facts(owner: Topology) -> dict[str, Any]:
    names = ("name", "arguments", "description", "loops", "dimension", "propagators", "symmetries", "cuts")
    return {name: getattr(owner, name) for name in names} | {"masters": list(map(str, owner.masters()))}


def _in_full(owner: Topology) -> str:
    lines = zip(owner.propagators, owner.arguments, strict=False)
    facts = {
        "loops": [str(owner.loops)],
        "dimension": [f"mass^{2 * owner.dimension}"],
        "propagators": [f"{flow if flow.isalpha() else f'({flow})'}^2 + {mass}" for flow, mass in lines],
        "equal to": [_call(owner, order) for order in owner.symmetries],
        "thresholds": [f"s = ({' + '.join(f'sqrt({mass})' for mass in cut)})^2" for cut in owner.cuts],
        "masters": list(map(str, owner.masters())),
    }
    rows = [("", "" if i else name, line) for name, lines in facts.items() for i, line in enumerate(lines)]
    return f"{_call(owner)}: {owner.description}\n{aligned(rows)}"
