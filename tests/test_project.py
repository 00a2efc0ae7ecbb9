"""The manual's examples, the notebook, and the package as it is installed."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import nbclient
import nbformat
import pytest
from support import mqc

ROOT = Path(__file__).parents[1]


PAGES = ["noise", "studies", "hardware", "calibration", "reference"]


@pytest.mark.parametrize("page", ["README.md", *(f"docs/{name}.md" for name in PAGES)])
def test_the_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for kind, text in re.findall(
        r"```(\w+)\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL
    ):
        if kind == "toml":
            Path(text.split()[1]).write_text(text)  # its first line names it
        elif kind == "python":
            exec(compile(text, page, "exec"), names)
        for line in re.findall("^mqc (.*)", text, re.MULTILINE) if kind == "sh" else ():
            outcome = mqc(*shlex.split(line))
            assert outcome.exit_code == 0, outcome.stderr
    assert capsys.readouterr().out


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name
)
def test_the_links_lead_somewhere(page):
    for target in re.findall(r"]\((?!https:)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).is_file()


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
        wanted.add("mqc_cirq/files/page.html")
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
