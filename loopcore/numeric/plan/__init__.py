"""What to solve for a pattern of masses: one block-triangular system, with no numbers in it."""

from loopcore.numeric.plan.patterns import Want as Want  # FORWARD
