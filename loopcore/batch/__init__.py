"""Tables of points: `run` evaluates every row of a CSV file, on one core or on any executor."""

from loopcore.batch.runner import Summary, run

__all__ = ["Summary", "run"]
