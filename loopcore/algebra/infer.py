from loopcore.algebra.inference import infer  # FORWARD

__all__ = ["infer"]
