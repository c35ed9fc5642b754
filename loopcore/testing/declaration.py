"""Exact checks of what a topology declares. They evaluate nothing."""

from __future__ import annotations

from pathlib import Path

from loopcore.algebra.inference.candidates import dimension
from loopcore.testing.probe import require
from loopcore.topology.contract import Topology
from loopcore.topology.diagram import is_vacuum, polynomials
from loopcore.topology.formula import Formula


def missing(subject: Topology) -> list[str]:
    """What its author has yet to supply."""
    has_system = subject.definition is None
    needs = {
        "a `description`": not subject.description,
        "its `propagators`: the momentum of each argument's line": has_system and not subject.propagators,
        "its `cuts`: each set of lines that gives a threshold": not subject.cuts
        and (has_system or (bool(subject.propagators) and not is_vacuum(subject))),
        "its `master_integrals`": has_system and not subject.master_integrals,
        "its `counterterms`, since it diverges overall": subject.dimension >= 0 and not subject.counterterms,
        "its equations: complete derive.py and run it": any(
            isinstance(source, Path) and not source.exists()
            for source in (subject.system, *(special for _, special in subject.special_systems))
        ),
        "its exact rules: run derive_rules.py": subject.rules is not None and not subject.rules.exists(),
    }
    return [need for need, unmet in needs.items() if unmet]


def check_symmetries(subject: Topology) -> None:
    """Each symmetry maps the diagram and its cuts to themselves."""
    for order in subject.symmetries:
        renamed, claim = dict(zip(subject.arguments, order, strict=True)), f"{subject.name}({','.join(order)})"
        if subject.propagators:
            shape, positions = polynomials(subject), list(map(subject.arguments.index, order))
            require(shape.relabel(positions) == shape, f"the propagators do not have the symmetry {claim}")
        cuts = set(map(frozenset, subject.cuts))
        require(
            {frozenset(map(renamed.get, cut)) for cut in cuts} == cuts, f"the cuts do not have the symmetry {claim}"
        )


def check_dimensions(subject: Topology) -> None:
    """Power counting, and every term of the counterterms and of the definition, give the declared dimension."""
    if subject.propagators:
        counted = 2 * subject.loops - len(subject.momenta)
        require(counted == subject.dimension, f"its propagators give the dimension {counted}, not {subject.dimension}")
    for what, formula in (("counterterms", subject.counterterms), ("definition", subject.definition or Formula())):
        for factors, c in formula.terms.items():
            found = sum(dimension(atom) * power for atom, power in factors)
            require(
                found == subject.dimension,
                f"{Formula([(factors, c)])} in its {what} has the dimension {found}, not {subject.dimension}",
            )
