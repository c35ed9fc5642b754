from loopcore.exact.number import Exact  # FORWARD

__all__ = ["Exact"]
