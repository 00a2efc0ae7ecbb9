"""What a program can rely on: signatures, attributes, flags and JSON keys.

`python tests/surface.py > tests/stored/surface_VERSION.json` records it for a release.
"""

import dataclasses
import inspect
import json
import pkgutil
import shutil
import sys
import tempfile
from pathlib import Path

import click
from support import mqc

import mqc_cirq
from mqc_cirq.cli import mqc as root

PROBLEM = "--expr x --var x=0:3:4"
COMMANDS = {
    "plan": f"plan {PROBLEM}",
    "circuit": f"circuit {PROBLEM} --step 1 --out DIR/circuit.json",
    "solve": f"solve {PROBLEM} --refine 1 --engine shells --seed 1",
    "blind": "solve --expr x --var x=0:63:64 --blind --engine shells --seed 1",
    "decay": f"decay {PROBLEM} --step 1 --noise bit_flip --sweep p=0.1,0.2 --engine density",
    "noise": "noise",
    "calibrate step": f"calibrate {PROBLEM} --step 1 --seed 1",
    "calibrate": f"calibrate {PROBLEM} --seed 1",
    "compile": "compile --expr x --var x=0:1:2 --device willow_pink --out DIR/job",
    "run": "run DIR/job --shots 20 --seed 1",
    "analyse": "analyse DIR/job DIR/job/results_1.json",
    "resources": f"resources {PROBLEM}",
    "study dry run": "study run DIR/study.toml --dry-run",
    "study run": "study run DIR/study.toml --db DIR/db",
    "study export": "study export DIR/db",
    "study report": "study report DIR/db --out DIR/report",
    "sensitivity": f"sensitivity {PROBLEM} --noise bit_flip:p=1e-4",
    "map": f"decay {PROBLEM} --step 1 --sweep omega=-1:1:21 --engine shells",
    "shaped plan": f"plan {PROBLEM} --pulse shaped",
    "tune": f"calibrate {PROBLEM} --tune --seed 1",
    "folded run": "run DIR/job --shots 2000 --fold 1,3 --seed 1",
}
# What the manual imports for a user's own noise model, and the program that such a model is given.
FOR_OWN_MODELS = (
    "mqc_cirq.noise.models:Model",
    "mqc_cirq.noise.models:QubitChannel",
    "mqc_cirq.programs.instructions:Channel",
    "mqc_cirq.programs.kraus:Kraus",
    "mqc_cirq.programs.program:Program",
)
STUDY = """
engine = "density"
steps = 1
chain = ["multistep", "one_step", "grover"]
problem = {expr = "x", variables = ["x=0:3:4"]}
schedule = {coupling = [0.1, 0.2]}
noise = {model = "bit_flip", p = [1e-3, 0.1]}
"""


def parameters(function):
    """Each as its name, its kind, and its default if that is plain data."""
    described = []
    for each in inspect.signature(function).parameters.values():
        plain = isinstance(each.default, str | int | float | None)
        default = "required" if each.default is each.empty else plain and repr(each.default)
        described.append([each.name, each.kind.name, default])
    return described


def members(kind):
    """The public attributes of a class, and the parameters of those that are methods."""
    own = [base for base in kind.__mro__ if base.__module__.startswith("mqc_cirq")]
    names = {name for base in own for name in vars(base)} - {"model_config"}
    found = {name: getattr(kind, name, None) for name in names if not name.startswith("_")}
    if dataclasses.is_dataclass(kind):
        found |= {field.name: None for field in dataclasses.fields(kind)}
    return {name: callable(x) and parameters(x) for name, x in sorted(found.items())}


def named(name):
    return pkgutil.resolve_name(name) if ":" in name else getattr(mqc_cirq, name)


def python_names():
    """What the package exports, and the classes of its own that its functions return."""
    found = {name: named(name) for name in (*mqc_cirq.__all__, *FOR_OWN_MODELS)}
    for function in list(filter(inspect.isfunction, found.values())):
        returned = function.__annotations__["return"]
        if inspect.isclass(returned) and returned.__module__.startswith("mqc_cirq"):
            found[returned.__name__] = returned
    return found


def flags(command=root, path="mqc"):
    found = {path: {flag: p.nargs for p in command.params for flag in p.opts}}
    if isinstance(command, click.Group):
        for name in command.list_commands(None):
            found |= flags(command.get_command(None, name), f"{path} {name}")
    return found


def key_paths(value, path=""):
    if isinstance(value, list):
        return {each for item in value for each in key_paths(item, path)}
    if not isinstance(value, dict):
        return set()
    paths = {key: f"{path}/{key}" for key in value}
    return {*paths.values(), *(x for key in value for x in key_paths(value[key], paths[key]))}


def json_keys(folder):
    (folder / "study.toml").write_text(STUDY)
    lines = {name: line.replace("DIR", folder.as_posix()) for name, line in COMMANDS.items()}
    return {
        name: sorted(key_paths(mqc(*line.split(), "--json").json)) for name, line in lines.items()
    }


if __name__ == "__main__":
    exported, folder = python_names(), Path(tempfile.mkdtemp())
    callables = {name: x for name, x in exported.items() if name in mqc_cirq.__all__}
    callables |= {name: exported[name] for name in FOR_OWN_MODELS[2:]}
    del callables["InputError"]
    surface = {
        "signatures": {name: parameters(x) for name, x in callables.items()},
        "members": {name: members(x) for name, x in exported.items() if inspect.isclass(x)},
        "flags": flags(),
        "json": json_keys(folder),
    }
    shutil.rmtree(folder)
    lines = (
        f' "{part}": {{\n'
        + ",\n".join(f'  "{k}": {json.dumps(v)}' for k, v in each.items())
        + "\n }"
        for part, each in surface.items()
    )
    sys.stdout.write("{\n" + ",\n".join(lines) + "\n}\n")
