"""A whole topology from its propagators alone, and the text of the plugin that declares it."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import reduce
from pathlib import Path

from attrs import evolve

from loopcore.derive.counterterms import counterterms
from loopcore.derive.masters import masters
from loopcore.errors import InputError, PluginError
from loopcore.ibp.spans import members, spans
from loopcore.ibp.symmetry import isomorphisms
from loopcore.notation.limits import MAX_LOOPS
from loopcore.topology.contract import Topology
from loopcore.topology.diagram import polynomials
from loopcore.topology.formula import Atom, Formula, Kind, Monomial, eps
from loopcore.topology.momenta import parse_momenta

_MASSES = "mntuvwxyz"


def derive_topology(name: str, propagators: str | Sequence[str], description: str = "") -> Topology:
    """The topology of these lines, such as "k, k-p", with its symmetries, cuts, masters and counterterms.

    Its equations and boundary values are found by parts, at the masses of each call.
    """
    lines = tuple(
        "".join(text.split()) for text in (propagators.split(",") if isinstance(propagators, str) else propagators)
    )
    try:
        loops = len(parse_momenta(lines)[0]) - 1 if lines else 0
    except ValueError as error:
        raise InputError(str(error)) from None
    if not 0 < loops <= MAX_LOOPS or len(lines) > len(_MASSES):
        raise InputError(
            f"a diagram must have from 1 to {MAX_LOOPS} loop momenta, beside the external p, and no more lines than a self-energy"
        )
    arguments = tuple(_MASSES[-len(lines) :] if len(lines) > 2 else "xy"[: len(lines)])
    try:
        bare = Topology(
            name=name,
            description=description or f"{loops} loop{'s' * (loops > 1)}, {len(lines)} line{'s' * (len(lines) > 1)}",
            arguments=arguments,
            propagators=lines,
            loops=loops,
            dimension=2 * loops - len(lines),
            by_parts=True,
        )
        shape = polynomials(bare)
    except PluginError as error:
        raise InputError(str(error)) from None
    whole = spans(bare.momenta)
    if len(whole.factors(whole.all)) > 1:
        raise InputError(f"{name} is a product of diagrams: write it as one, with a topology for each factor")
    if not shape.v and any(momentum[-1] for momentum in bare.momenta):
        raise InputError(f"p does not flow through {name}: leave it out of a vacuum diagram")
    integral = Formula.of(Atom(Kind.INTEGRAL, name, arguments, primes=(0,) * len(lines)))
    cuts = sorted(map(members, whole.cuts), key=lambda cut: (len(cut), cut))
    return evolve(
        bare,
        symmetries=[[arguments[i] for i in order] for order in _generators(bare)],
        cuts=[[arguments[i] for i in cut] for cut in cuts],
        master_integrals=[
            reduce(Formula.diff, (arguments[i] for i in primed), integral) for primed in masters(bare.momenta)
        ],
        counterterms=counterterms(tuple(zip(bare.momenta, arguments, strict=True))),
    )


def _generators(diagram: Topology) -> list[tuple[int, ...]]:
    """Of the orders of the lines that leave the Symanzik polynomials as they are."""
    found: list[tuple[int, ...]] = []
    group = diagram.permutations
    for order in isomorphisms(diagram.momenta, diagram.momenta):
        if order not in group:
            found.append(order)
            group = evolve(diagram, symmetries=[[diagram.arguments[i] for i in one] for one in found]).permutations
    return found


def plugin_source(topology: Topology) -> str:
    """The module of a plugin for a topology from `derive_topology`, or for one that adds files to it."""
    name, formula = topology.name, topology.counterterms
    used = sorted({name, *(atom.name for atom in formula.atoms() if atom.kind == Kind.INTEGRAL)})
    kinds = {"zeta" if atom.kind == Kind.ZETA else atom.name for atom in formula.atoms()}
    imports = ["Formula"] * bool(formula) + [
        "Topology",
        *sorted({"hookimpl", "integrals", "symbols"} | kinds & {"eps", "s", "zeta"}),
    ]
    files = {key: path for key in ("system", "rules") if isinstance(path := getattr(topology, key), Path)}
    special = [f"({json.dumps(condition)}, {_path(source)})" for condition, source in topology.special_systems]
    header = "from pathlib import Path\n\n" * bool(files)
    fields = {
        "name": json.dumps(name),
        "description": json.dumps(topology.description, ensure_ascii=False),
        "arguments": _tuple(topology.arguments),
        "propagators": _tuple(map(json.dumps, topology.propagators)),
        "loops": topology.loops,
        "dimension": topology.dimension,
        "symmetries": _list(map(_tuple, topology.symmetries), "symmetries"),
        "cuts": _list(map(_tuple, topology.cuts), "cuts"),
        "master_integrals": _list(map(_factor, topology.master_integrals), "master_integrals"),
        "counterterms": "Formula.sum(\n        [\n"
        + "".join(f"            {term},\n" for term in _terms(formula))
        + "        ]\n    )",
        **{key: _path(path) for key, path in files.items()},
        **({"special_systems": _list(special, "special_systems")} if special else {}),
        **({"by_parts": "True"} if topology.by_parts else {}),
        "contract": topology.contract,
    }
    lines = "".join(f"    {key}={value},\n" for key, value in fields.items() if key != "counterterms" or formula)
    return f'''"""{name}, as derive.py finds it from its propagators."""

{header}from loopcore.plugin import {", ".join(imports)}

{_targets(topology.arguments)} = symbols("{" ".join(topology.arguments)}")
{_targets(list(map(_variable, used)))} = integrals("{" ".join(used)}")

TOPOLOGY = Topology(
{lines})


@hookimpl
def loopcore_topologies() -> list[Topology]:
    return [TOPOLOGY]
'''


def _path(source: object) -> str:
    return f'Path(__file__).with_name("{source.name}")' if isinstance(source, Path) else "None"


def _variable(name: str) -> str:
    return "I2" if name == "I" else name  # as Python's linters ask


def _targets(names: Sequence[str]) -> str:
    return ", ".join(names) if len(names) > 1 else _tuple(names)


def _tuple(items: Iterable[str]) -> str:
    listed = list(items)
    return f"({', '.join(listed)}{',' * (len(listed) == 1)})"


def _list(items: Iterable[str], key: str) -> str:
    listed = list(items)
    if len(f"    {key}=[{', '.join(listed)}],") <= 120:
        return f"[{', '.join(listed)}]"
    return "[\n" + "".join(f"        {item},\n" for item in listed) + "    ]"


def _factor(atom: Atom, power: int = 1) -> str:
    if atom.kind == Kind.INTEGRAL:
        primes = (f".diff({mass})" * count for mass, count in zip(atom.arguments, atom.primes, strict=True))
        return f"{_variable(atom.name)}({', '.join(atom.arguments)}){''.join(primes)}" + f" ** {power}" * (power > 1)
    return (f"zeta({atom.marks[0]})" if atom.kind == Kind.ZETA else atom.name) + f"**{power}" * (power > 1)


def _terms(formula: Formula) -> Iterator[str]:
    """One for each product of integrals and masses, with its poles."""
    poles: dict[Monomial, dict[int, Fraction]] = defaultdict(dict)
    for factors, c in formula.terms.items():
        poles[tuple(item for item in factors if item[0] != eps.atom)][-dict(factors)[eps.atom]] = Fraction(c)
    for factors, series in sorted(poles.items(), key=lambda item: (max(item[1]), item[0])):
        parts = []
        for depth, c in sorted(series.items(), reverse=True):
            below = _factor(eps.atom, depth)
            parts.append(f"{c.numerator} / " + (below if c.denominator == 1 else f"({c.denominator} * {below})"))
        pole, product = " + ".join(parts).replace("+ -", "- "), " * ".join(_factor(*item) for item in factors)
        if product and pole.startswith("1 / ") and len(parts) == 1:
            yield product + pole[1:]
        else:
            yield f"({pole}) * {product}" if product else pole
