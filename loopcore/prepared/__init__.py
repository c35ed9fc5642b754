"""Expressions that are prepared once, and then run wholly in compiled code at each point: from NumPy, C and Fortran."""

from loopcore.prepared.function import Prepared, load, prepare

__all__ = ["Prepared", "load", "prepare"]
