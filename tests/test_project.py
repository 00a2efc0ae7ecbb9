"""The manual's examples, the notebook, and the package as it is installed."""

import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import nbclient
import nbformat
import pytest

import mqc_cirq

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("page", ["README.md", "docs/noise.md", "docs/reference.md"])
def test_the_examples_run(page, capsys):
    examples = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)
    exec(compile("\n".join(examples), page, "exec"), {})
    assert capsys.readouterr().out


def test_the_notebook_shows_tables_and_pictures():
    notebook = nbformat.read(ROOT / "docs/tour.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=300).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert {"text/html", "image/png"} <= {kind for o in outputs for kind in o.get("data", {})}


@pytest.mark.parametrize("name", mqc_cirq.__all__)
def test_each_public_name_is_there(name):
    assert getattr(mqc_cirq, name).__name__ == name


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
