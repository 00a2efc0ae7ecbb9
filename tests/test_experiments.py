"""Every script in experiments/ runs at its tiny size, and is what its README says."""

import ast
import re
import runpy
import sys
from pathlib import Path

import pytest

import mqc_cirq

ROOT = Path(__file__).parents[1]
FOLDER = ROOT / "experiments"
LISTED = dict(
    re.findall(r"^\| `(\S+\.py)` \| ?(copy)? \|", (FOLDER / "README.md").read_text("utf-8"), re.M)
)
OPTIONS = {
    "figures/circuit_picture.py": [],
    "findings/surface_code.py": ["--tiny", "--logical-only"],
}


def test_the_readmes_list_every_script_and_preset():
    parts = {"benchmarks/benchmark_tasks.py", "benchmarks/benchmark_peers.py"}
    scripts = {path.relative_to(FOLDER).as_posix() for path in FOLDER.rglob("*.py")}
    assert scripts == LISTED.keys() | parts
    presets = (ROOT / "noise_models/README.md").read_text("utf-8")
    assert all(f"`{path.stem}`" in presets for path in ROOT.glob("noise_models/*.toml"))


@pytest.mark.parametrize("script", LISTED)
def test_a_script_runs(script, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend((FOLDER / script).parent)
    monkeypatch.setattr(sys, "argv", [script, *OPTIONS.get(script, ["--tiny"])])
    with pytest.raises(SystemExit) as ended:
        runpy.run_path(str(FOLDER / script), run_name="__main__")
    printed = capfd.readouterr().out
    assert ended.value.code == 0
    assert re.search(r"\d", printed) or any(tmp_path.glob("out/*.png"))
    assert not re.search(r"\bnan\b", printed)


@pytest.mark.parametrize("script", [script for script, copy in LISTED.items() if copy])
def test_a_script_to_copy_uses_only_the_public_api(script):
    source = (FOLDER / script).read_text("utf-8")
    assert re.findall("^ *(?:from|import) mqc_cirq.*", source, re.M) == ["import mqc_cirq as mqc"]
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_")
            assert getattr(node.value, "id", None) != "mqc" or node.attr in mqc_cirq.__all__
