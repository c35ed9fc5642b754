"""What the series need to know about a diagram, read from the momenta of its propagators."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import combinations, permutations

from flint import fmpz_mat

from loopcore.errors import InputError, PluginError
from loopcore.topology.contract import Topology
from loopcore.topology.registry import topologies, topology, topology_cache

EXTERNAL = "p"
_TERM = re.compile(r"([+-]?)([A-Za-z]\w*)")

Momentum = tuple[int, ...]


def momenta(diagram: Topology) -> list[Momentum]:
    """For each line, its coefficients of the loop momenta, and last that of the external one."""
    lines = ["".join(text.split()) for text in diagram.propagators]
    if len(lines) != len(diagram.arguments) or any(_TERM.sub("", line) or not line for line in lines):
        raise PluginError(f"{diagram.name} needs one propagator for each argument, with a momentum such as k+q-p")
    terms = [_TERM.findall(line) for line in lines]
    loops = sorted({name for line in terms for _, name in line} - {EXTERNAL})
    if len(loops) != diagram.loops:
        raise PluginError(f"{diagram.name} has {diagram.loops} loops, but its propagators use {len(loops)}")
    return [
        tuple(sum(int(sign + "1") for sign, name in line if name == wanted) for wanted in (*loops, EXTERNAL))
        for line in terms
    ]


def _rank(rows: Sequence[Momentum]) -> int:
    return int(fmpz_mat([list(row) for row in rows]).rank()) if rows else 0


def bases(rows: Sequence[Momentum]) -> frozenset[frozenset[int]]:
    """The largest sets of lines with independent momenta. They fix a diagram whatever its routing."""
    rank = _rank(rows)
    chosen = combinations(range(len(rows)), rank)
    return frozenset(frozenset(lines) for lines in chosen if _rank([rows[i] for i in lines]) == rank)


def is_vacuum(diagram: Topology) -> bool:
    return _rank(momenta(diagram)) == diagram.loops


@topology_cache(256)
def direct_lines(diagram: Topology) -> tuple[int, ...]:
    """The lines that join the external vertices: shifts of the loop momenta leave p in that line alone."""
    if is_vacuum(diagram):
        return ()
    rows = momenta(diagram)
    return tuple(i for i in range(len(rows)) if _rank(rows[:i] + rows[i + 1 :]) == diagram.loops)


@topology_cache(256)
def is_parallel(diagram: Topology) -> bool:
    """Whether all its lines join the same two vertices."""
    rows = [row[:-1] for row in momenta(diagram)]
    return len(rows) == diagram.loops + 1 == len(bases(rows))


@topology_cache(256)
def vacuum_factors(diagram: Topology) -> tuple[tuple[str, tuple[tuple[int, ...], ...]], ...]:
    """The diagram at p = 0 as a product of vacuum topologies.

    Each factor is a name with, for each of its arguments, the lines that carry that momentum.
    """
    in_series: dict[Momentum, list[int]] = {}
    for line, row in enumerate(momenta(diagram)):
        in_series.setdefault(max(row[:-1], tuple(-n for n in row[:-1])), []).append(line)
    factors = []
    for part in _components(list(in_series)):
        name, order = _identify(part, diagram)
        factors.append((name, tuple(tuple(in_series[part[i]]) for i in order)))
    return tuple(factors)


def _components(rows: list[Momentum]) -> Iterator[list[Momentum]]:
    """The smallest sets of lines that share no loop momentum with the rest."""
    for size in range(1, len(rows) + 1):
        for part in combinations(rows, size):
            rest = [row for row in rows if row not in part]
            if _rank(part) + _rank(rest) == _rank(rows):
                yield list(part)
                yield from _components(rest)
                return


def _identify(rows: list[Momentum], parent: Topology) -> tuple[str, tuple[int, ...]]:
    wanted = bases(rows)
    for name in topologies():
        try:
            known = topology(name)
            if len(known.propagators) != len(rows) or not is_vacuum(known):
                continue
        except PluginError:
            continue  # a broken plugin must not stop the others
        offered = bases(momenta(known))
        for order in permutations(range(len(rows))):
            if {frozenset(order[i] for i in lines) for lines in offered} == wanted:
                return name, order
    raise InputError(
        f"at s = 0, {parent.name} holds a vacuum integral with {_rank(rows)} loops and {len(rows)} lines "
        "that no installed plugin provides"
    )
