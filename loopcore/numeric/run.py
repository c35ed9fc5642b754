from loopcore.numeric.transport import Pass as Pass  # noqa: PLC0414  # FORWARD
