"""The pole mass of a particle, from a UFO model or from a potential of real scalars.

The parameters are MS-bar values at Q^2 = --qq. The first rows are the terms of the pole squared mass M^2 - i M Gamma,
by their number of loops. Their sum, M and Gamma follow.
"""

from argparse import ArgumentParser, Namespace
from contextlib import nullcontext
from functools import partial
from sys import stderr

from loopcore.batch.cluster import dask_cluster
from loopcore.cli import options as shared
from loopcore.cli import tables
from loopcore.errors import InputError
from loopcore.models import Model, pole_mass, read_model, scalar_model
from loopcore.models.calculation import MAX_DIAGRAMS

EXAMPLE = """
loopcore mass a --potential "x*a^2/2 + b^2 + a^2*b^2/4" --fields a,b --loops 3 --set x=1
loopcore mass H --model sm --loops 2 --qq "173^2" --card param_card.dat --set MT=163 --orders QCD=2 --jobs 2
"""


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("particle", help="its name in the model")
    parser.add_argument("--model", metavar="FOLDER", help="a UFO model in Feynman gauge")
    parser.add_argument("--card", metavar="FILE", help="a parameter card for it")
    parser.add_argument("--potential", metavar="V", help='a polynomial, such as "x*a^2/2 + a^4/8"')
    parser.add_argument("--fields", metavar="NAMES", help="those of the potential, as in a,b")
    parser.add_argument("--loops", type=int, default=1, metavar="N", help="0 to 3 (default: 1)")
    shared.add(parser, "--qq", "--set")
    parser.add_argument(
        "--orders",
        action=shared.Assignments,
        metavar="NAME=N",
        pattern="[0-9]{1,3}",
        example="QCD=2",
        help="only the terms with this power, as in QCD=2",
    )
    parser.add_argument("--no-tadpoles", dest="tadpoles", action="store_false", help="leave out the tadpole diagrams")
    parser.add_argument("--xi", default="1", help="the gauge parameter of the massless vectors (default: 1)")
    parser.add_argument("--digits", type=int, default=10, metavar="N", help="of each term (default: 10)")
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="cores to use (default: 1)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler, or its file")
    parser.add_argument(
        "--max-diagrams", type=int, default=MAX_DIAGRAMS, metavar="N", help=f"refuse more (default: {MAX_DIAGRAMS})"
    )
    shared.add_format(parser, ("table", *tables.FOR_PROGRAMS))


def run(options: Namespace) -> int:
    model, orders = _model(options), {name: int(power) for name, power in options.orders.items()}
    with (
        dask_cluster(options.scheduler, partial(print, file=stderr)) if options.scheduler else nullcontext() as executor
    ):
        found = pole_mass(
            model,
            options.particle,
            options.loops,
            options.qq,
            options.masses,
            orders,
            options.tadpoles,
            options.digits,
            options.jobs,
            executor=executor,
            xi=options.xi,
            max_diagrams=options.max_diagrams,
        )
    rows = [
        *map(tables.Row, ("tree level", "1 loop", "2 loops", "3 loops"), found.terms),
        tables.Row("sum", found.squared),
    ]
    if found.squared.real > 0:
        rows += [tables.Row("mass", found.mass), tables.Row("width", found.width)]
    caption = f"the pole squared mass of {options.particle}, from MS-bar parameters at Q^2 = {options.qq}"
    tables.write(rows, options.format, caption, "term")
    return 0


def _model(options: Namespace) -> Model:
    if options.model and not (options.potential or options.fields):
        return read_model(options.model, options.card, options.masses)
    if options.potential and options.fields and not (options.model or options.card):
        return scalar_model(options.potential, options.fields)
    raise InputError("give either --model, with a --card if you like, or --potential and its --fields")
