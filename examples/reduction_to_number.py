"""From the output of a reduction code, in the file reduction.m, to numbers."""

import sys
from pathlib import Path

import mpmath

import loopcore

MASSES = {"t": 1, "h": "(125/173)^2"}
DIGITS = 20


def main() -> int:
    text = Path(__file__).with_name("reduction.m").read_text(encoding="utf-8")
    # Each integral is expanded as deep as the poles of its coefficient demand.
    reduced = loopcore.laurent(text, s=12, order=0, qq="t", digits=DIGITS, masses=MASSES)
    for power, coefficient in reduced.items():
        print(f"eps^{power:<3}{coefficient}")

    # This expression is the reduction of one integral, so here is a check.
    direct = loopcore.laurent("I5b(t,t,t,t',h)", s=12, order=0, qq="t", digits=DIGITS, masses=MASSES)
    with mpmath.workdps(2 * DIGITS):
        agrees = all(
            abs(result.value - direct[power].value) <= result.error + direct[power].error
            if power in direct
            else not result.value
            for power, result in reduced.items()
        )
    print(f"This {'agrees with' if agrees else 'DIFFERS from'} I5b(t,t,t,t',h), evaluated directly.")
    return 0 if agrees else 1


if __name__ == "__main__":
    sys.exit(main())
