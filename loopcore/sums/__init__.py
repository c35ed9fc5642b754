"""Whole expressions: sums of integrals and their products, with rational coefficients."""

from loopcore.sums.driver import evaluate, evaluate_all, laurent, laurent_all

__all__ = ["evaluate", "evaluate_all", "laurent", "laurent_all"]
