"""Expansions of any expression in small s, in heavy masses and in large s."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from loopcore.algebra.identities import translated
from loopcore.algebra.series.answer import Answer
from loopcore.algebra.series.question import SeriesQuestion
from loopcore.errors import whole
from loopcore.topology.reading import Masses, Names, each_name

MOST_ORDER = 200


def small_s_series(
    integral: object,
    order: int,
    *,
    bold: bool = False,
    masters: bool = True,
    masses: Masses = None,
    families: object = None,
    name: Names = None,
) -> Any:
    """The series of an integral or expression through s^order, in vacuum masters. A massless cut brings logarithms of s.

    Order n has up to 2n derivatives by masses. Those may stay as primes if `masters` is false.
    `masses`, `families` and `name` are as for `reduce`.
    """
    if not isinstance(name, str) and isinstance(name, Sequence):
        options: dict[str, Any] = {"bold": bold, "masters": masters, "masses": masses, "families": families}
        return [small_s_series(integral, order, name=one, **options) for one in each_name(name)]
    order = whole(order, "the order", 0, MOST_ORDER)
    question = SeriesQuestion(*translated(integral, bold, masses, None, families, name))
    return Answer(question, question.scales().all_heavy(), order, masters).in_powers_of_s()


def large_mass_series(
    integral: object,
    order: int,
    *,
    large: object = None,
    bold: bool = False,
    masses: Masses = None,
    families: object = None,
    name: Names = None,
) -> Any:
    """The series of an integral or expression up to the total degree `order` in the squared masses and s that are not large.

    `large` is a symbol, a mass, "s", or a list of those. By default it is the last symbol that is on one line only, or
    else the largest number. `masses`, `families` and `name` are as for `reduce`.
    """
    if not isinstance(name, str) and isinstance(name, Sequence):
        options: dict[str, Any] = {"large": large, "bold": bold, "masses": masses, "families": families}
        return [large_mass_series(integral, order, name=one, **options) for one in each_name(name)]
    order = whole(order, "the order", 0, MOST_ORDER)
    question = SeriesQuestion(*translated(integral, bold, masses, None, families, name))
    return Answer(question, question.scales().choice(large), order).by_masters()
