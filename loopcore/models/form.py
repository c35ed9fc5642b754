"""Runs FORM, as a separate program. It gets only text that loopcore wrote, with no name or number of the user's."""

from __future__ import annotations

import re
import subprocess
from collections.abc import Iterator, Sequence
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

from loopcore.errors import LoopError, from_extra
from loopcore.models.graphs import Graph, Kind, Momentum, Node
from loopcore.progress import report

Brackets = dict[str, str]
"""A job's result: the polynomial that multiplies each product of the objects that it brackets."""
_JOBS_AT_ONCE = 200
_BRACKET = re.compile(r"\+?(.+?)\*\(([^()]*)\)")


def run(jobs: Sequence[str]) -> Iterator[Brackets]:
    """Each job is FORM code that calls the procedures of algebra.frm."""
    header = files(__package__).joinpath("algebra.frm").read_text(encoding="ascii")
    command = [
        *from_extra("form_bin", "models", "the diagrams of a model need form_bin").form_command,
        "-q",
        "jobs.frm",
    ]
    for first in range(0, len(jobs), _JOBS_AT_ONCE):
        report(first / len(jobs))
        with TemporaryDirectory() as folder:
            Path(folder, "jobs.frm").write_text(
                f"{header}{''.join(jobs[first : first + _JOBS_AT_ONCE])}.end\n", "ascii"
            )
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        if done.returncode:
            raise LoopError(f"FORM failed with the status {done.returncode}: {(done.stdout + done.stderr)[-500:]}")
        for result in re.sub(r"[\s\\]", "", done.stdout).split(";")[:-1]:
            yield dict(_BRACKET.findall(result))


def numerator(graph: Graph, mass: str = "m{}", squared_mass: str = "x{}") -> str:
    """The product of its vertices and the numerators of its lines. The open fermion line has the number 1."""

    def vertex(node: Node, chain: int = 0) -> str:
        i, h = ([f"{letter}{end}" for end in node.ends] for letter in "ih")
        x, m = ([pattern.format(line) for line in node.inner] for pattern in (squared_mass, mass))
        return f"({node.rule.format(i=i, h=h, g=chain, x=x, m=m)})"

    kinds = dict(graph.lines)
    factors: list[str] = []
    for number, chain in enumerate(graph.chains(), 1):
        along = [f"gi_({number})"]
        for node, line in zip(chain.nodes, (*chain.lines, None), strict=False):
            along.append(vertex(graph.nodes[node], number))
            if line is not None:
                along.append(f"(g_({number},h{2 * line})+{mass.format(line) if kinds[line] == Kind.FERMION else 0})")
        factors += reversed(along)
    factors += [vertex(node) for node in graph.nodes if not node.has_fermions]
    for line, kind in graph.lines:
        if kind == Kind.VECTOR:
            factors.append(f"d_(i{2 * line},i{2 * line + 1})")
        elif kind == Kind.LONGITUDINAL:
            factors.append(f"h{2 * line}(i{2 * line})*h{2 * line}(i{2 * line + 1})")
    return "*".join(factors)


def linear(momentum: Momentum, names: Sequence[str]) -> str:
    """As in k1-k2+p."""
    terms = (f"{'+' if n > 0 else '-'}{name}" for n, name in zip(momentum, names, strict=True) for _ in range(abs(n)))
    return "".join(terms).removeprefix("+") or "0"
