"""Derives the exact rules of I6uu from the propagators. Run it to rewrite rules.json."""

from loop_i6uu import loopcore_topologies

from loopcore.derive import write_rules

if __name__ == "__main__":
    write_rules(loopcore_topologies())
