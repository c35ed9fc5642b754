"""Writes the package of a new plugin."""

from __future__ import annotations

import re
import shutil
from importlib.resources import files
from os import PathLike
from pathlib import Path
from string import Template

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


def create(name: str, directory: str | PathLike[str] = ".") -> Path:
    """Write a plugin into a new folder of `directory`, and return that folder.

    The names `V`, `v` and `loop_v` all give the topology V in the package `loop_v`.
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
    root = Path(directory) / package
    try:
        root.mkdir(parents=True)
    except OSError as error:
        raise InputError(f"cannot create {root}: {error.strerror}") from error
    try:
        for target, source in _FILES.items():
            path = root / Template(target).substitute(fields)
            path.parent.mkdir(exist_ok=True)
            text = (files(__name__) / "template" / source).read_text(encoding="utf-8")
            path.write_text(Template(text).substitute(fields), encoding="utf-8")
    except OSError as error:
        shutil.rmtree(root, ignore_errors=True)  # made above, so it holds nothing of the user's
        raise InputError(f"cannot write into {root}: {error.strerror}") from error
    return root
