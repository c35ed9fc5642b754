"""Exact results: identities among the integrals, their series, and export."""

from loopcore.algebra.identities import derivative, reduce, to_bold, to_renormalized  # FORWARD

__all__ = ["derivative", "reduce", "to_bold", "to_renormalized"]
