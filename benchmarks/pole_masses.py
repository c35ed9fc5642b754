"""Times `loopcore mass` at 10 digits, as a whole process with FORM's time, against the limits that are set for it."""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
from collections.abc import Iterator
from importlib.util import find_spec

POTENTIALS = [
    ("a^2/2 + a^3/3 + a^4/8", "a"),
    ("11*a^2/2 + b^2/2 + c^2 + 5*a*b*c + a^4/8 + b^2*c^2 + a^2*b^2/2", "a,b,c"),
    ("a^2 + 4*b^2 + a^3*b/2 + a^2*b^2 + b^4/6", "a,b"),
    ("5*a^2 + b^2/2 + 3*a*b^2 + a^2*b^2/4", "a,b"),
]
MANY_FAMILIES = "a^2*1.3 + b^2*2.3 + c^2*0.4 + a*b*c + a^2*b/3 + a^4/9"
"""Its two cubic terms put masses on eight lines in 38 ways."""
MASSLESS = "ymb=0,ymc=0,yme=0,ymm=0,ymtau=0,MB=0,MC=0,Me=0,MM=0,MTA=0,lamWS=0"
PARTICLES = ("W+", "Z", "H", "t")


def jobs() -> Iterator[tuple[str, list[str], int]]:
    """Each with its arguments, and its limit in seconds. The Standard Model has only the top quark massive."""
    for potential, fields in POTENTIALS:
        yield f"{potential}, 3 loops", ["a", "--potential", potential, "--fields", fields, "--loops", "3"], 15
    yield f"{MANY_FAMILIES}, 3 loops", ["a", "--potential", MANY_FAMILIES, "--fields", "a,b,c", "--loops", "3"], 60
    package = find_spec("ufo_sm")
    assert package and package.submodule_search_locations, "the extra `test` brings ufo-sm"
    model = ["--model", package.submodule_search_locations[0], "--qq", "MT^2", "--set", f"{MASSLESS},ymt=MT"]
    for name in PARTICLES:
        yield f"{name}, 1 loop", [name, *model], 5
    for name in PARTICLES:
        yield f"{name}, 2 loops", [name, *model, "--loops", "2"], 180
    for name in PARTICLES:
        order = f"QCD={6 if name == 't' else 4}"
        yield f"{name}, 3 loops, {order}", [name, *model, "--loops", "3", "--orders", order], 60


def report(only: str = "") -> None:
    print(f"{'pole mass':<76}{'time':>8}{'limit':>8}{'peak memory':>14}")
    for title, arguments, limit in jobs():
        if only in title:
            with subprocess.Popen(
                [sys.executable, "-m", "loopcore", "mass", *arguments], stdout=subprocess.DEVNULL
            ) as run:
                _, status, used = os.wait4(run.pid, 0)
            time = "failed" if status else f"{used.ru_utime + used.ru_stime:.1f} s"
            print(f"{title:<76}{time:>8}{limit:>6} s{used.ru_maxrss >> 10:>11} MB", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", metavar="TEXT", help="the jobs with this in their names")
    report(**vars(parser.parse_args()))
