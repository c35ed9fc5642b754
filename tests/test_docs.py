"""Runs the examples in the README and in the manual, each page in a folder of its own.

A `python` block is run, as a doctest if it has prompts. In a `console` block, each `$ command` is run and its output
compared; `$ cat FILE` first writes a file that is not there. Other blocks are not run. `...` stands for any text.
"""

import doctest
import inspect
import os
import pkgutil
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path

import pytest

import loopcore
from loopcore.cli import main
from loopcore.cli.dispatch import COMMANDS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\w*)[^\n]*\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
# An error estimate differs between the kernel's instruction sets and FLINT. The digits before it do not.
ERROR_ESTIMATE = re.compile(r"(?<![\w.])\d(\.\d)?e-\d+(?![\w.])")

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


class Checker(doctest.OutputChecker):
    def check_output(self, want, got, optionflags):
        masked = (ERROR_ESTIMATE.sub("ERROR", text) for text in (want, got))
        return super().check_output(want, got, optionflags) or super().check_output(*masked, optionflags)


def shell(command):
    """The exit status, and stdout with stderr. A plain call of loopcore runs in this process, to save its start."""
    if command.startswith("loopcore ") and not re.search(r"[|<>;&$*\n]", re.sub(r'"[^"]*"', "", command)):
        with redirect_stdout(StringIO()) as output, redirect_stderr(output):
            return main(shlex.split(command, comments=True)[1:]), output.getvalue()
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        command,
        shell=True,
        check=False,
        env=os.environ | {"PATH": path},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        timeout=300,
    )
    return done.returncode, done.stdout.decode()


def run_console(block):
    for command, expected in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE):
        if (shown := re.fullmatch(r"cat (\S+)", command)) and not Path(shown[1]).exists():
            Path(shown[1]).write_text(expected, encoding="utf-8")
            continue
        status, output = shell(command)
        assert Checker().check_output(expected, output, FLAGS), f"$ {command}\n{output}"
        assert status == 0 or expected, f"$ {command} exits with {status}"


def run_page(text, name):
    names = {"__name__": "example"}
    for fence in FENCE.finditer(text):
        language, block = fence.groups()
        line = text.count("\n", 0, fence.start(2))
        if language == "console":
            run_console(block)
        elif language in ("python", "pycon") and re.search("^>>> ", block, re.MULTILINE):
            test, report = doctest.DocTestParser().get_doctest(block, names, name, name, line), []
            runner = doctest.DocTestRunner(Checker(), verbose=False, optionflags=FLAGS)
            assert not runner.run(test, out=report.append, clear_globs=False).failed, "".join(report)
            names = test.globs
        elif language == "python":
            exec(compile("\n" * line + block, name, "exec"), names)  # noqa: S102


@each_page
def test_examples(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples", ignore=shutil.ignore_patterns(".*", "build"))
    monkeypatch.chdir(tmp_path)
    run_page(page.read_text(encoding="utf-8"), page.name)


@pytest.mark.parametrize(
    "block",
    [
        'console\n$ loopcore eval "A(1)"\nintegral re im error\nA(1) -1.00000000000001 0 1e-20',
        'console\n$ loopcore eval "B(1)"',
        "console\n$ false",
        "python\n>>> 1 + 1\n3",
        "python\nassert 1 + 1 == 3",
    ],
)
def test_a_wrong_example_is_caught(block):
    with pytest.raises(AssertionError):
        run_page(f"```{block}\n```\n", "planted")


@each_page
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\(([^)#:\s]*)(?:#([^)]*))?\)", FENCE.sub("", page.read_text(encoding="utf-8"))
    ):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"](docs/{page.name}) |" not in read("README.md")] == []


def test_the_manual_has_every_command_and_public_name():
    assert [name for name in COMMANDS if f"`{name}`" not in read("docs/command-line.md")] == []
    assert [name for name in loopcore.__all__ if not re.search(rf"`{name}[`(]", read("docs/api.md"))] == []


def test_signatures_are_those_of_the_functions():
    listed = re.findall(r"^\| `([\w.]+)(\(.*?\))` \|", read("docs/api.md"), re.MULTILINE)
    assert len(listed) > 10
    for name, shown in listed:
        function = pkgutil.resolve_name(name) if "." in name else getattr(loopcore, name)
        parameters = [one.replace(annotation=one.empty) for one in inspect.signature(function).parameters.values()]
        assert str(inspect.Signature(parameters)) == shown


def test_the_definitions_are_those_of_the_plugins():
    page = read("docs/conventions.md")
    for name in tomllib.loads(read("pyproject.toml"))["project"]["entry-points"]["loopcore.topologies"]:
        owner = loopcore.topology(name)
        flows = (flow if flow.isalpha() else f"({flow.replace('-', '−')})" for flow in owner.propagators)
        product = " ".join(f"[{flow}²+{mass}]" for flow, mass in zip(flows, owner.arguments, strict=False))
        assert f"| {name}({','.join(owner.arguments)}) | {product}" in page


def test_the_citation_has_this_version():
    assert f"\nversion: {tomllib.loads(read('pyproject.toml'))['project']['version']}\n" in read("CITATION.cff")


def test_the_second_loop_flattens_the_example_pole_against_q():
    """The running masses cancel the dependence on Q only if the two-loop terms have the right weights."""
    example = runpy.run_path(str(ROOT / "examples" / "pole_mass.py"))
    example["MODEL"]["g"] = 0.5
    poles = {
        name: [complex(*example["mass_and_width"](name, q)) for q in (0.5, 2)] for name in example["ORDERS"].values()
    }
    one, two = (abs(high - low) for low, high in poles.values())
    assert two < one / 100
