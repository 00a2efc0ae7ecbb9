"""The manual's examples, the notebook, and the package as it is installed."""

import doctest
import importlib
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import cirq
import nbclient
import nbformat
import numpy as np
import pytest
from support import mqc

import mqc_cirq

ROOT = Path(__file__).parents[1]


PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
PAGES += [ROOT / folder / "README.md" for folder in ("experiments", "noise_models")]
MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for path in sorted(ROOT.glob("mqc_cirq/**/*.py"))
    if ">>> " in path.read_text("utf-8")
]


@pytest.mark.parametrize("module", MODULES)
def test_the_docstrings_examples_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"mqc": mqc_cirq, "cirq": cirq, "np": np}
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    found = doctest.testmod(importlib.import_module(module), extraglobs=names, optionflags=flags)
    assert (found.failed, found.attempted > 0) == (0, True)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if re.search("```python|^mqc ", page.read_text("utf-8"), re.MULTILINE)],
    ids=lambda page: page.name,
)
def test_the_manuals_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", list(sys.path))
    names, printed = {"__name__": "example"}, ""
    for kind, text in re.findall(r"```(\w+)\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        if kind == "python":
            exec(compile(text, page.name, "exec"), names)
            printed = capsys.readouterr().out
        elif kind == "output":  # what the block before it printed
            assert printed.split() == text.split()
        elif kind == "sh":
            for line in re.findall("^mqc (.*)", text.replace("\\\n", ""), re.MULTILINE):
                outcome = mqc(*shlex.split(line, comments=True))
                assert outcome.exit_code == 0, outcome.stderr
                printed = outcome.stdout
        elif named := re.match(r"# (\S+\.\w+)\n", text):  # a file, named on its first line
            Path(named[1]).write_text(text, "utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for target in re.findall(r"]\((?!https:)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists()


def test_the_functions_that_the_equations_lead_to_are_there():
    named = re.findall(
        r"`([\w.]+)` in\s+`([\w/]+)\.py`", (ROOT / "docs/code.md").read_text("utf-8")
    )
    assert len(named) > 30
    for name, path in named:
        module = importlib.import_module(f"mqc_cirq.{path.replace('/', '.')}")
        owner, *members = name.split(".")
        assert getattr(module, owner).__module__ == module.__name__
        assert all(member in vars(getattr(module, owner)) for member in members)


def test_the_notebook_shows_tables_and_pictures():
    notebook = nbformat.read(ROOT / "docs/tour.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=300).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert {"text/html", "image/png"} <= {kind for o in outputs for kind in o.get("data", {})}


def test_the_wheel_solves_outside_the_checkout(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "out")
    )
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", source], check=True, capture_output=True
    )
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        wheel.extractall(site)
        modules = {path.relative_to(source).as_posix() for path in source.glob("mqc_cirq/**/*.py")}
        wanted = {"mqc_cirq/noise_models/lossy_probe.toml", "mqc_cirq/paper/report.py"}
        wanted.add("mqc_cirq/results/page.html")
        assert modules | wanted <= set(wheel.namelist())
    script = "import mqc_cirq.cli as c; assert 'site' in c.__file__; c.main()"
    arguments = ["solve", "--expr", "x^2", "--var", "x=-2:2:5", "--noise", "lossy_probe", "--json"]
    run = subprocess.run(
        [sys.executable, "-c", script, *arguments, "--seed", "1"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(site)},
        capture_output=True,
        check=True,
    )
    assert json.loads(run.stdout)["minimizers"] == [[0]]
