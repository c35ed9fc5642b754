"""A topology's differential equations in s with their boundary values, and the file that holds them."""

from __future__ import annotations

import json
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any

from attrs import field, frozen

from loopcore.errors import PluginError
from loopcore.topology.formula import Atom, Formula, Kind, Rational

FORMAT = 2
"""It adds `counterterms` and hypergeometric atoms. A system with neither is written in format 1."""


def _formulas(
    boundary: Mapping[tuple[Atom, int], Mapping[int, Formula | Rational]],
) -> Mapping[tuple[Atom, int], Mapping[int, Formula]]:
    return {key: {k: Formula.of(value) for k, value in regions.items()} for key, regions in boundary.items()}


@frozen(eq=False)
class System:
    """Linear equations in s, exact in eps, for the states of one topology.

    A state has poles no deeper than eps^-loops. `docs/plugins.md` gives the full rules.
    """

    integral: Formula
    """The bold integral, in terms of states."""
    equations: Mapping[Atom, Formula]
    """For each state, a formula that vanishes. It is linear in states and polynomial in s."""
    boundary: Mapping[tuple[Atom, int], Mapping[int, Formula]] = field(converter=_formulas)
    """`boundary[state, n][k]` multiplies s^n (-Q^2/s)^(k eps) in the state at large s. It is
    needed for the powers n that the equations leave open at eps = 0."""
    mass_rules: Mapping[tuple[Atom, str], Formula] = field(factory=dict)
    """Optional shortcuts: a state's derivative by a mass, in terms of states and their derivatives
    by s. A rule may divide by that mass. Without one, the core differentiates the equations."""
    singularities: tuple[Formula, ...] = ()
    """Polynomials in s whose zeros are singular for the equations, other than s = 0 and the
    thresholds and pseudo-thresholds of the topology's cuts."""
    counterterms: Formula | None = None
    """The topology's counterterms with a state for each product of integrals that depend on s, if they have one."""

    def formulas(self) -> list[Formula]:
        formulas = [self.integral, *self.equations.values(), *self.mass_rules.values(), *self.singularities]
        formulas += [self.counterterms] if self.counterterms else []
        return formulas + [formula for regions in self.boundary.values() for formula in regions.values()]

    def dumps(self) -> str:
        """The text of an equation file."""
        atoms = sorted({*self.equations, *(atom for formula in self.formulas() for atom in formula.atoms())})
        index = {atom: i for i, atom in enumerate(atoms)}

        def packed(formula: Formula) -> list[list[int]]:
            return [
                [c.numerator, c.denominator, *(n for atom, power in factors for n in (index[atom], power))]
                for factors, c in sorted(formula.terms.items())
            ]

        sections: dict[str, list[Any]] = {
            "atoms": [[atom.kind.name.lower(), *atom[1:]] for atom in atoms],
            "integral": packed(self.integral),
            "equations": [[index[state], packed(formula)] for state, formula in sorted(self.equations.items())],
            "boundary": [
                [index[state], power, [[k, packed(formula)] for k, formula in sorted(regions.items())]]
                for (state, power), regions in sorted(self.boundary.items())
            ],
            "mass_rules": [
                [index[state], mass, packed(rule)] for (state, mass), rule in sorted(self.mass_rules.items())
            ],
            "singularities": [packed(formula) for formula in self.singularities],
        }
        if self.counterterms:
            sections["counterterms"] = packed(self.counterterms)
        is_plain = not self.counterterms and all(atom.kind != Kind.HYPERGEOMETRIC for atom in atoms)
        parts = [f'"format":{1 if is_plain else FORMAT}']
        for name, rows in sections.items():
            parts.append(f'"{name}":[\n' + ",\n".join(json.dumps(row, separators=(",", ":")) for row in rows) + "]")
        return "{" + ",\n".join(parts) + "}\n"

    @staticmethod
    def read(path: Path) -> System:
        try:
            data = json.loads(path.read_text(encoding="utf-8"))
            if data["format"] not in (1, FORMAT):
                raise PluginError(f"{path} has format {data['format']}; this loopcore reads formats 1 and {FORMAT}")
            return _unpack(data)
        except (OSError, ValueError, LookupError, TypeError) as error:
            raise PluginError(f"cannot read the equation file {path}: {error!r}") from error


def _unpack(data: Mapping[str, Any]) -> System:
    atoms = [
        Atom(Kind[kind.upper()], name, tuple(arguments), tuple(marks), tuple(primes), ds)
        for kind, name, arguments, marks, primes, ds in data["atoms"]
    ]

    def formula(terms: list[list[int]]) -> Formula:
        return Formula(
            (
                tuple(zip(map(atoms.__getitem__, term[2::2]), term[3::2], strict=True)),
                term[0] if term[1] == 1 else Fraction(term[0], term[1]),
            )
            for term in terms
        )

    return System(
        integral=formula(data["integral"]),
        equations={atoms[i]: formula(terms) for i, terms in data["equations"]},
        boundary={(atoms[i], n): {k: formula(terms) for k, terms in regions} for i, n, regions in data["boundary"]},
        mass_rules={(atoms[i], mass): formula(terms) for i, mass, terms in data["mass_rules"]},
        singularities=tuple(formula(terms) for terms in data["singularities"]),
        counterterms=formula(data["counterterms"]) if "counterterms" in data else None,
    )
