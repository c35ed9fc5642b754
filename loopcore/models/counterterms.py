"""MS-bar counterterms, by Bogoliubov's R-operation on each graph.

    R G = sum over the spinneys S of G, with each subgraph g in S replaced by its counterterm
    counterterm of g = -(pole part of the same sum for g, without g itself)

A counterterm is a polynomial in the masses and external momenta, whose degree is that of the divergence. So it is found
from vacuum integrals: each squared mass x becomes 1 + x, and the integrand is expanded to that degree in x, the
fermions' masses and the external momenta. Every line is then massive, and no pole is infrared.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import product

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from loopcore.models import form, vacuum
from loopcore.models.graphs import LEG, Graph, Kind, Momentum, divergent_subgraphs, shrunk, spinneys
from loopcore.models.memory import batched
from loopcore.models.vacuum import PAIRS, Vacuum

_LINES = [f"{a}{b}" for a, b in PAIRS]
_RING = fmpq_mpoly_ctx.get(("eps", "pole", *(f"N{line}" for line in _LINES), *(f"D{line}" for line in _LINES)))
_DEEPEST = 3
"""The highest degree of divergence, a tadpole's. FORM drops higher powers of z."""

_Sum = list[tuple[fmpq, int, Vacuum]]
"""Each term's factor, power of eps, and integral."""


def subtracted(graphs: Iterable[Graph], with_whole: bool = True) -> dict[Graph, list[Graph]]:
    """The terms of R G."""
    parts = {
        graph: [one for one in divergent_subgraphs(graph) if with_whole or len(one.lines) < len(graph.lines)]
        for graph in graphs
    }
    needed = {one.graph: None for own in parts.values() for one in own}
    rules: dict[Graph, str] = {}
    for loops in sorted({graph.loops for graph in needed}):
        rules |= _counterterms(graph for graph in needed if graph.loops == loops)
    return {
        graph: [
            shrunk(graph, ((one, rules[one.graph]) for one in spinney))
            for spinney in spinneys([one for one in own if rules[one.graph]])
        ]
        for graph, own in parts.items()
    }


@batched(1000)
def _counterterms(graphs: Sequence[Graph]) -> Iterator[str]:
    """As rules of nodes. One that vanishes is empty."""
    terms = [(graph, term) for graph, own in subtracted(graphs, with_whole=False).items() for term in own]
    sums: dict[Graph, dict[str, _Sum]] = {graph: {} for graph in graphs}
    for (graph, term), brackets in zip(
        terms, form.run([_job(term, graph.degree) for graph, term in terms]), strict=True
    ):
        for structure, text in brackets.items():
            sums[graph].setdefault(structure, []).extend(_integrals(text, term.loops))
    values = vacuum.series(integral for own in sums.values() for one in own.values() for _, _, integral in one)
    for graph in graphs:
        parts = []
        for (structure, one), depth in product(sums[graph].items(), range(1, graph.loops + 1)):
            a, b = vacuum.exactly((c, values[v][-depth - n]) for c, n, v in one if -depth - n in values[v])
            if a or b:
                parts.append(f"-({a}{f'+({b})*zeta3' if b else ''})*pole^{depth}*{_with_gaps(structure)}")
        yield "".join(parts)


def _integrals(text: str, loops: int) -> _Sum:
    found = []
    for exponents, factor in fmpq_mpoly(text, _RING).terms():
        eps, pole, *lines = map(int, exponents)
        if eps - pole < loops:
            powers = tuple(n - d for n, d in zip(lines, lines[len(PAIRS) :], strict=False))
            found.append((factor, eps - pole, vacuum.standard(loops, powers)))
    return found


def _job(graph: Graph, degree: int) -> str:
    """z counts the degree. An open fermion line is A + gamma^mu B_mu, and its trace with 1 + u-slash is A + u.B."""
    count, loops = graph.legs - 1, graph.loops
    legs = [*(tuple(int(i == j) for i in range(count)) for j in range(count)), (-1,) * count]
    if not degree:
        count, legs = 0, [()] * len(legs)
    inner, outer = [f"k{j + 1}" for j in range(loops)], [f"p{j + 1}" for j in range(count)]
    names = [*inner, *(f"z*{name}" for name in outer)]
    momenta = vacuum.in_family(graph.routed(legs), loops)
    chains = graph.chains()
    projector = "(gi_(1)+g_(1,u))/4*" if chains and not chains[0].is_closed else ""
    code = [
        f"Local F = z^{_DEEPEST - degree}*{projector}{form.numerator(graph, '(z*m{})', '(1+z^2*x{})')};",
        "#call traces",
        *(f"id h{2 * line} = {form.linear(momentum, names)};\n.sort" for line, momentum in momenta.items()),
        *(f"id h{LEG + j} = {form.linear(momentum, names[loops:])};" for j, momentum in enumerate(legs)),
    ]
    denominators = []
    for line, kind in graph.lines:
        own, external = momenta[line][:loops], momenta[line][loops:]
        name = "D{}{}".format(*vacuum.pair_of(own) or ())
        # 1 + z^2 x - (k + z P)^2 = D - z y
        y = f"2*({_dot(own, inner, external, outer)})+z*({_dot(external, outer, external, outer)}-x{line})"
        power = 2 if kind == Kind.LONGITUDINAL else 1
        denominators += [name] * power
        if degree:  # most terms have all their powers of z already
            step = f"if (count(z,1) < {_DEEPEST}) Multiply sum_(n,0,{degree},(z*y/{name})^n);\nid y = {y};"
            code += [step] * power
    return "\n".join([*code, f"Multiply 1/{'/'.join(denominators)};", "#call vacuum\n"])


def _dot(left: Momentum, left_names: Sequence[str], right: Momentum, right_names: Sequence[str]) -> str:
    pairs = list(product(zip(left, left_names, strict=True), zip(right, right_names, strict=True)))
    return form.linear(tuple(a * b for (a, _), (b, _) in pairs), [f"{x}.{y}" for (_, x), (_, y) in pairs])


def _with_gaps(structure: str) -> str:
    """What FORM bracketed, as part of a rule."""
    text = re.sub(r"u\((\w+)\)|u\.(\w+)|(\w+)\.u", lambda found: f"g_({{g}},{found[found.lastindex or 0]})", structure)
    first = {"i": LEG, "p": 1, "x": 0, "m": 0}

    def gap(found: re.Match[str]) -> str:
        return f"{{{found[1].replace('p', 'h')}[{int(found[2]) - first[found[1]]}]}}"

    return re.sub(r"\b([ipxm])([0-9]+)\b", gap, text).replace("tag", "1")
