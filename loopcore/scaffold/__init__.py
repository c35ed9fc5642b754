"""Writes the package of a new plugin."""

from __future__ import annotations

import json
import re
import shutil
from importlib.resources import files
from os import PathLike
from pathlib import Path
from string import Template

from loopcore.derive import derive_topology, plugin_source
from loopcore.errors import InputError
from loopcore.topology.contract import CONTRACT
from loopcore.topology.registry import topologies

__all__ = ["create"]

_NAME = re.compile(r"(?:loop[-_])?([A-Za-z][A-Za-z0-9]*(?:[-_][A-Za-z0-9]+)*)")
_LONGEST_NAME = 40
_FILES = {
    "pyproject.toml": "pyproject.toml.in",
    "README.md": "README.md.in",
    "derive.py": "derive.py.in",
    "derive_rules.py": "derive_rules.py.in",
    "$package/__init__.py": "topology.py.in",
    "tests/test_$package.py": "tests.py.in",
    "tests/reference.csv": "reference.csv.in",
}
_FILES_BY_PARTS = {
    "pyproject.toml": "pyproject.toml.in",
    "README.md": "by_parts/README.md.in",
    "derive.py": "by_parts/derive.py.in",
    "tests/test_$package.py": "by_parts/tests.py.in",
    "tests/reference.csv": "reference.csv.in",
}


def create(name: str, directory: str | PathLike[str] = ".", lines: str | None = None, description: str = "") -> Path:
    """Write a plugin into a new folder of `directory`, and return that folder.

    The names `V`, `v` and `loop_v` all give the topology V in the package `loop_v`. With `lines`, such as
    "k, k-p", the plugin is complete. Without, it is a form to fill in.
    """
    match = _NAME.fullmatch(name) if isinstance(name, str) and len(name) <= _LONGEST_NAME else None
    if match is None:
        raise InputError(
            f"{name!r:.60} cannot name a topology: use up to {_LONGEST_NAME} letters and digits, "
            "starting with a letter, as in V or I6x"
        )
    words = re.split("[-_]", match[1])
    topology = "".join(word[0].upper() + word[1:] for word in words)
    package = "_".join(["loop", *words]).lower()
    if taken := [known for known in topologies() if known.lower() == topology.lower()]:
        raise InputError(f"an installed plugin already provides {taken[0]}: choose another name")
    fields = {"name": topology, "package": package, "distribution": package.replace("_", "-"), "contract": CONTRACT}
    texts = {}
    if lines is not None:
        derived = derive_topology(topology, lines, description)
        fields |= {"lines": json.dumps(", ".join(derived.propagators)), "description": json.dumps(derived.description)}
        texts[f"{package}/__init__.py"] = plugin_source(derived)
    for target, source in (_FILES if lines is None else _FILES_BY_PARTS).items():
        template = Template(files(__name__).joinpath("template", source).read_text(encoding="utf-8"))
        texts[Template(target).substitute(fields)] = template.substitute(fields)
    root = Path(directory) / package
    try:
        root.mkdir(parents=True)
    except OSError as error:
        raise InputError(f"cannot create {root}: {error.strerror}") from error
    try:
        for target, text in texts.items():
            (root / target).parent.mkdir(exist_ok=True)
            (root / target).write_text(text, encoding="utf-8")
    except OSError as error:
        shutil.rmtree(root, ignore_errors=True)  # made above, so it holds nothing of the user's
        raise InputError(f"cannot write into {root}: {error.strerror}") from error
    return root
