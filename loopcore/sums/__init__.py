"""Whole expressions: sums of integrals and their products, with rational coefficients."""

from loopcore.sums.driver import evaluate_all, laurent_all

__all__ = ["evaluate_all", "laurent_all"]
