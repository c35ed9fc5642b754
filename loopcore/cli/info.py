"""Show the versions in use, what the two kernels and FLINT do, and the installed plugins."""

import json
import platform
from argparse import ArgumentParser, Namespace
from importlib.metadata import PackageNotFoundError, entry_points, version

from more_itertools import map_reduce

from loopcore.cli import options as shared
from loopcore.cli.tables import aligned
from loopcore.solve.stored.arithmetic.compiled import backends
from loopcore.topology.registry import GROUP

EXAMPLE = """
loopcore info
LOOPCORE_BACKEND=flint loopcore info
"""
_EXTRAS = {"plot": "matplotlib", "dask": "distributed"}


def configure(parser: ArgumentParser) -> None:
    shared.add_format(parser, ("table", "json"))


def run(options: Namespace) -> int:
    plugins = map_reduce(entry_points(group=GROUP), lambda point: point.module, lambda point: point.name)
    facts = {
        "loopcore": version("loopcore"),
        "Python": f"{platform.python_version()} on {platform.system()} {platform.machine()}",
        **backends(),
        "libraries": ", ".join(f"{name} {version(name)}" for name in ("mpmath", "numpy", "sympy")),
        **{f"extra {extra}": _installed(package) for extra, package in _EXTRAS.items()},
        **{f"plugin {module}": " ".join(sorted(names)) for module, names in sorted(plugins.items())},
    }
    print(json.dumps(facts, indent=2) if options.format == "json" else aligned(list(facts.items())))
    return 0


def _installed(package: str) -> str:
    try:
        return f"{package} {version(package)}"
    except PackageNotFoundError:
        return f"not installed: needs {package}"
