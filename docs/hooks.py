"""MkDocs hooks: typeset the equations, run the tour, and list every public name under its task."""

import html
import inspect
import json
import re
from functools import cached_property
from pathlib import Path
from types import FunctionType
from typing import Any

import nbclient
import nbformat
from latex2mathml.converter import convert
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files

import mqc_cirq

_NAMES = re.compile(r"<!-- names: (.*?) -->", re.DOTALL)
_BLOCK = re.compile(r'<div class="math">(.*?)</div>', re.DOTALL)
_BAR = 'stretchy="false">&#x0007C;'
_INLINE = re.compile(r"\$<code>(.*?)</code>\$", re.DOTALL)
# The classes that users construct. Every other comes from a function or a class method.
_CONSTRUCTED = re.compile(r"Study|Count|\w+Engine|\w+Oracle|CubePhase|Reflection|PrepareGrid")
# What only the package uses. It stays callable, since earlier releases listed it.
_LEFT_OUT = {
    "Problem": "goal lowest rounding signed on_grid require_continuous",
    "Step": "is_grover",
    "Noise": "write from_tables without_probe",
    "Engine": "simulator memory",
    "Oracle": "marker",
    "Result": "blocks",
    "Study": "problems engine oracle calibration",
    "StepCalibration": "of",
    "Experiment": "require_symbols",
    "Estimate": "bounded normal of_counts",
    "InputError": "with_flags",
}


def on_files(files: Files, config: Any) -> Files:
    notebook = nbformat.read(Path(config.docs_dir, "tour.ipynb"), as_version=4)
    nbclient.NotebookClient(notebook, timeout=300).execute()
    parts = [_cell(cell) for cell in notebook.cells]
    parts.insert(1, '<p>This page is also <a href="tour.ipynb" download>a notebook</a>.</p>')
    files.append(File.generated(config, "tour.md", content="\n\n".join(parts)))
    return files


def _cell(cell: Any) -> str:
    if cell.cell_type == "markdown":
        return str(cell.source)
    return "\n\n".join([f"```python\n{cell.source}\n```", *map(_output, cell.outputs)])


def _output(output: Any) -> str:
    data = output.get("data", {"text/plain": output.get("text", "")})
    if "image/png" in data:
        return (
            f'<p><img alt="The plot" src="data:image/png;base64,{data["image/png"].strip()}"></p>'
        )
    if "text/html" in data:
        return f'<div class="output">{data["text/html"]}</div>'
    return f"```text\n{data['text/plain']}\n```"


def on_page_markdown(markdown: str, **context: Any) -> str:
    if listed := " ".join(_NAMES.findall(markdown)).split():
        public = {name for name in mqc_cirq.__all__ if callable(getattr(mqc_cirq, name))}
        if missing := public - set(listed):
            raise PluginError(f"docs/api.md lists no task for {', '.join(sorted(missing))}")
    markdown = re.sub(r"```console\n(?!\$)", "```sh\n", markdown)  # commands that tests do not run
    return _NAMES.sub(_entries, markdown).replace("](tour.ipynb)", "](tour.md)")


def _entries(names: re.Match[str]) -> str:
    public = (inspect.unwrap(getattr(mqc_cirq, name)) for name in names[1].split())
    return "\n\n".join(map(_entry, public))


def _entry(public: Any) -> str:
    entry = f"::: {public.__module__}.{public.__name__}"
    if not inspect.isclass(public):
        return entry
    members = _members(public)
    options = {
        "members": members or False,
        "inherited_members": bool(members),
        "merge_init_into_class": bool(_CONSTRUCTED.fullmatch(public.__name__)),
        "group_by_category": False,
    }
    return f"{entry}\n    options: {json.dumps(options)}"


def _members(kind: type) -> list[str]:
    """The ways to make one, then its methods, then its properties. `Result` lists its own once."""
    hidden = " ".join(_LEFT_OUT.get(owner.__name__, "") for owner in kind.__mro__).split()
    found: dict[str, Any] = {}
    for owner in kind.__mro__:
        is_listed = owner is kind or owner.__name__ not in ("Result", "DeprecatedQueries")
        if is_listed and owner.__module__.startswith("mqc_cirq"):
            found |= {name: x for name, x in vars(owner).items() if name not in found}
    kinds = (classmethod, FunctionType, property | cached_property)
    return [
        name
        for wanted in kinds
        for name, each in found.items()
        if isinstance(each, wanted) and name[0] != "_" and name not in hidden
    ]


def on_page_content(page_html: str, **context: Any) -> str:
    """MathML needs no script and no network."""
    page_html = page_html.replace("<code>Sentinel.UNSET</code>", "")  # Click's word for no default
    blocks = _BLOCK.sub(lambda found: _mathml(found[1], "block"), page_html)
    return _INLINE.sub(lambda found: _mathml(found[1], "inline"), blocks)


def _mathml(source: str, display: str) -> str:
    """A browser would space the bar of a ket as an operator, and run sin into its argument."""
    tight = convert(html.unescape(source), display=display).replace(
        _BAR, f'lspace="0" rspace="0" {_BAR}'
    )
    return re.sub(
        "<mi>(sin|cos|log)</mi>(?=<mi)", r'<mo lspace="0.15em" rspace="0.15em">\1</mo>', tight
    )
