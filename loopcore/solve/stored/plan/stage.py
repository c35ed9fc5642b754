"""One coupled system for a list of formulas, with the earlier system that supplies its vacuum values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import accumulate

from attrs import frozen

from loopcore.errors import PluginError
from loopcore.solve.stored.plan.blocks import by_level, measure, strong_components
from loopcore.solve.stored.plan.identities import without_sums
from loopcore.solve.stored.plan.program import Coupling, Given, Program
from loopcore.solve.stored.plan.registers import START, Registers
from loopcore.solve.stored.plan.vacuum import Tiers, rerouted
from loopcore.topology.formula import Atom, Formula, Kind, Monomial, Rational, s
from loopcore.topology.registry import topology
from loopcore.topology.unfold import boundary, cuts_of, equation, renaming, system_of, unfold

TARGET = s.atom
_ONE = Atom(Kind.STATE)
"""The state that is 1 everywhere. It carries the terms that have no other."""

_Row = dict[tuple[Atom, int, int], list[tuple[Monomial, Rational]]]
"""The coefficients of a linear formula, by state, order of derivative and power of s."""


@frozen(eq=False)
class Stage:
    program: Program
    inputs: list[tuple[Atom, int]]
    """In the program's order. See `Registers`."""
    cuts: list[tuple[str, ...]]
    singularities: list[Formula]
    vacuum: dict[Atom, int]
    """The output of `earlier` that holds each vacuum integral."""
    earlier: Stage | None
    derivatives: int
    """The most derivatives, by masses and by s, that an output has."""

    @property
    def chain(self) -> list[Stage]:
        """This one, and all before it."""
        return [self, *(self.earlier.chain if self.earlier else ())]


def build_stage(outputs: Sequence[tuple[Formula, int]], depth: int, derivatives: int, tiers: Tiers) -> Stage:
    """The stage that computes eps^poles times each (formula, poles), to `depth` orders."""
    output_rows = [(_linear(unfold(formula)), poles) for formula, poles in outputs]
    rows = _closure([row for row, _ in output_rows])
    registers = Registers(depth)
    program = _program(registers, rows, output_rows)
    vacuum = [atom for atom, _ in registers.inputs if atom.kind == Kind.VACUUM]
    earlier = None
    if vacuum:
        earlier = build_stage(
            _at_any_s(vacuum, tiers), depth, max(sum(atom.primes) + atom.ds for atom in vacuum), tiers
        )
    cuts, singularities = _singular_points([state for state in rows if state != _ONE])
    positions = {atom: i for i, atom in enumerate(vacuum)}
    return Stage(program, list(registers.inputs), cuts, singularities, positions, earlier, derivatives)


def _program(registers: Registers, rows: Mapping[Atom, _Row], output_rows: Sequence[tuple[_Row, int]]) -> Program:
    blocks = strong_components({state: [used for used, _, _ in row] for state, row in rows.items()})
    weight_of = {state: _weight(state, rows[state], block) for block in blocks for state in block}
    groups = [group for block in blocks for group in _groups_at_infinity(block, rows, weight_of)]
    index = {state: i for i, state in enumerate(state for group in groups for state in group)}
    weights = [weight_of[state] for state in index]
    equations = [_compile(registers, rows[state], _loops(state), index) for state in index]
    outputs = [_compile(registers, row, poles, index) for row, poles in output_rows]
    given = [value for state, i in index.items() for value in _compile_boundary(registers, state, i)]
    start, regions = Atom(Kind.SCALE, arguments=(START,)), range(max(value.region for value in given) + 1)
    region_factors = [registers.product(((start, region),) if region else ()) for region in regions]
    target = registers.input(TARGET)
    return Program(
        depth=registers.depth,
        registers=registers.count,
        constants=list(registers.constants),
        loaded=[*registers.constants.values(), *registers.inputs.values()],
        operations=registers.operations,
        orders=_highest_orders(len(index), equations + outputs),
        weights=weights,
        blocks=measure(list(accumulate(map(len, blocks))), equations, weights, outputs, given),
        group_ends=list(accumulate(map(len, groups))),
        equations=equations,
        outputs=outputs,
        boundary=given,
        region_factors=region_factors,
        target=target,
    )


def _groups_at_infinity(block: list[Atom], rows: Mapping[Atom, _Row], weights: Mapping[Atom, int]) -> list[list[Atom]]:
    """The block's states, split by what is still coupled in the leading power of s."""
    leading = {
        state: [used for used, order, power in rows[state] if used in block and power - order == weights[state]]
        for state in sorted(block)
    }
    return by_level(leading)


def _compile_boundary(registers: Registers, state: Atom, place: int) -> list[Given]:
    """A power whose regions all vanish keeps one of them: zero is a boundary value too."""
    return [
        Given(place, power, region, registers.compile(value.terms.items(), _loops(state)))
        for power, regions in _boundary(state).items()
        for region, value in ({k: value for k, value in regions.items() if value} or {0: Formula()}).items()
    ]


def _highest_orders(states: int, rows: Sequence[Sequence[Coupling]]) -> list[int]:
    orders = [1] * states
    for term in (term for row in rows for term in row):
        orders[term.state] = max(orders[term.state], term.order)
    return orders


def _at_any_s(vacuum: Sequence[Atom], tiers: Tiers) -> list[tuple[Formula, int]]:
    """The integrals that take these values at s = 0.

    One whose thresholds lie elsewhere than the heaviest's, or that another needs, comes from an earlier stage still.
    """
    chosen = [rerouted(atom, tiers) for atom in vacuum]
    first = min(extent for _, extent in chosen)
    integrals = {atom: Formula.of(atom._replace(kind=Kind.INTEGRAL)) for atom, extent in chosen if extent == first}
    states = _closure([_linear(unfold(integral)) for integral in integrals.values()])
    given = (value for state in states for regions in _boundary(state).values() for value in regions.values())
    known = {rerouted(atom, tiers)[0] for value in given for atom in value.atoms() if atom.kind == Kind.VACUUM}
    if known.issuperset(integrals):
        raise PluginError(f"the boundary values of {next(iter(integrals)).name} need its own value at s = 0")
    return [
        (integrals[atom] if atom in integrals and atom not in known else Formula.of(atom), _loops(atom))
        for atom, _ in chosen
    ]


def _loops(atom: Atom) -> int:
    return 0 if atom == _ONE else topology(atom.name).loops


def _boundary(state: Atom) -> Mapping[int, Mapping[int, Formula]]:
    return {0: {0: Formula.of(1)}} if state == _ONE else boundary(state)


def _linear(formula: Formula) -> _Row:
    row: _Row = {}
    for factors, coefficient in without_sums(formula).terms.items():
        states = [factor for factor in factors if factor[0].kind == Kind.STATE] or [(_ONE, 1)]
        power = dict(factors).get(TARGET, 0)
        if len(states) > 1 or states[0][1] != 1 or power < 0:
            raise PluginError(
                f"a plugin's formula is not linear in states and polynomial in s: {Formula([(factors, 1)])}"
            )
        state = states[0][0]
        rest = tuple([factor for factor in factors if factor is not states[0] and factor[0] != TARGET])
        row.setdefault((state._replace(ds=0) if state.ds else state, state.ds, power), []).append((rest, coefficient))
    return row


def _closure(outputs: Sequence[_Row]) -> dict[Atom, _Row]:
    """The equation of every state that the outputs depend on."""
    rows: dict[Atom, _Row] = {_ONE: {(_ONE, 1, 0): [((), 1)]}}
    pending = [state for row in outputs for state, _, _ in row]
    for state in pending:
        if state not in rows:
            rows[state] = _linear(equation(state))
            pending += [used for used, _, _ in rows[state]]
    return rows


def _weight(state: Atom, row: _Row, block: Sequence[Atom]) -> int:
    own = [(order, power) for used, order, power in row if used in block]
    if any(order > 1 for order, _ in own):
        raise PluginError(f"the coupled states of {state.name} may have only first derivatives")
    return max((power - order for order, power in own), default=0)


def _compile(registers: Registers, row: _Row, poles: int, index: Mapping[Atom, int]) -> list[Coupling]:
    return [
        Coupling(index[state], order, power, registers.compile(terms, poles - _loops(state)))
        for (state, order, power), terms in row.items()
    ]


def _singular_points(states: Sequence[Atom]) -> tuple[list[tuple[str, ...]], list[Formula]]:
    cuts, polynomials = set(), {}
    for system, state in {
        (system, state.arguments): (system, state) for system, state in map(system_of, states)
    }.values():
        cuts.update(cuts_of(state))
        polynomials.update(dict.fromkeys(formula.rename(renaming(state)) for formula in system.singularities))
    return sorted(cuts), list(polynomials)
