"""Whole expressions: sums of integrals and their products, with rational coefficients."""

from loopcore.sums.driver import evaluate, laurent

__all__ = ["evaluate", "laurent"]
