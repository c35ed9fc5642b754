"""What `large` means for the masses as they are written."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import sympy

from loopcore.algebra.identities.symbolic import s, to_sympy
from loopcore.errors import InputError
from loopcore.notation import Exact, Expression, argument, as_expression, leaves


class Choice(NamedTuple):
    heavy: list[Expression]
    is_s_heavy: bool
    powers: dict[str, int]
    """For each symbol in the masses: 2 if it is a small squared mass, 1 if it is a small mass, and else 0."""
    unclear: frozenset[str] = frozenset()
    """The symbols of light masses such as g^2 v^2, where any of them may be the small one."""


class Scales:
    """`masses` has those of each integral. Symbols may have `values`, by `definitions` that hold other symbols."""

    def __init__(
        self, masses: Sequence[Sequence[Expression]], definitions: Mapping[str, Expression], values: Mapping[str, Exact]
    ) -> None:
        self._values = {to_sympy(name): to_sympy(value) for name, value in values.items()}
        self._links = {
            to_sympy(name): to_sympy(definitions[name])
            for name in values
            if any(leaf in values for leaf in leaves(definitions[name]))
        }
        forms = {mass: to_sympy(mass) for own in masses for mass in own}
        self._forms = {mass: form for mass, form in forms.items() if self._value(form) != 0}
        self._repeated = {mass for own in masses for mass in own if own.count(mass) > 1}

    def all_heavy(self) -> Choice:
        return Choice(list(self._forms), False, {})

    def choice(self, large: object) -> Choice:
        """An entry with one symbol makes that symbol large. Any other is one mass, with its multiples if it has symbols."""
        if large is None:
            entries = [self._default()]
        else:
            listed = large if isinstance(large, list | tuple | set | frozenset) else [large]
            entries = [sympy.cancel(to_sympy(as_expression(argument(entry)))) for entry in listed]
        if not entries:
            raise InputError("the list of what is large is empty")
        symbols = {symbol for entry in entries if len(entry.free_symbols) == 1 for symbol in entry.free_symbols}
        forms = {mass: sympy.cancel(self._spelled(form, symbols)) for mass, form in self._forms.items()}
        heavy = []
        for entry in entries:
            own = [mass for mass, form in forms.items() if self._grows_with(form, entry)]
            if not own and entry != s:
                raise InputError(f"what is large must be s, or in a mass that is not zero, but {entry} is neither")
            heavy += own
        powers = {symbol.name: 0 for symbol in symbols}
        for mass, form in forms.items():
            for term in sympy.Add.make_args(sympy.expand(form)) if mass not in heavy or form.has(*symbols) else ():
                base, exponent = term.as_independent(*term.free_symbols)[1].as_base_exp()
                if base.is_Symbol and exponent in (1, 2):
                    powers.setdefault(base.name, 2 // int(exponent))
        unclear = set()
        for mass, form in forms.items():
            if mass in heavy and _leading_power(form, powers) > 0:
                raise InputError(f"the mass {form} cannot be large, since the masses in it are small")
            if mass not in heavy and _leading_power(form, powers) != 2:
                unclear |= {one.name for one in form.free_symbols}
        return Choice(heavy, s in entries, powers, frozenset(unclear))

    def _value(self, form: Any) -> Any:
        return sympy.cancel(form.xreplace(self._values))

    def _spelled(self, form: Any, kept: set[Any]) -> Any:
        """In the symbols that others are defined by."""
        while links := {one: self._links[one] for one in form.free_symbols - kept if one in self._links}:
            form = form.xreplace(links)
        return form

    def _grows_with(self, form: Any, entry: Any) -> bool:
        if not entry.free_symbols:
            return bool(self._value(form - entry) == 0)
        if len(entry.free_symbols) > 1:
            return bool(sympy.cancel(form / self._spelled(entry, set())).is_number)
        (symbol,) = entry.free_symbols
        top, bottom = (sympy.degree(part, symbol) for part in sympy.fraction(form))
        if top < bottom:
            raise InputError(f"the mass {form} falls as {symbol} grows: give it a symbol of its own")
        return bool(top > bottom)

    def _default(self) -> Any:
        """The last symbol that is on one line only, or else the largest number."""
        if not self._forms:
            raise InputError("the large mass must be one that is not zero, and there is none")
        forms = list(self._forms.values())

        def preference(mass: Expression) -> tuple[object, ...]:
            form = self._forms[mass]
            if (value := self._value(form)).is_number:
                return False, sum(part**2 for part in value.as_real_imag())
            is_outgrown = any(form.free_symbols < other.free_symbols for other in forms)
            return True, not is_outgrown, mass not in self._repeated, forms.index(form)

        return sympy.cancel(self._spelled(self._forms[max(self._forms, key=preference)], set()))


def _leading_power(form: Any, powers: Mapping[str, int]) -> int:
    small = sympy.Dummy()
    scaled = form.xreplace({one: one * small ** powers.get(one.name, 0) for one in form.free_symbols})
    top, bottom = (sympy.Poly(part, small).EM()[0] for part in sympy.fraction(sympy.together(scaled)))
    return int(top - bottom)
