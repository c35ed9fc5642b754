from loopcore.numeric.arithmetic.common import on_step as on_step  # noqa: PLC0414  # FORWARD
