"""A program written against a release keeps working, and the manual explains what it meets."""

import inspect
import json
import re
import typing
from pathlib import Path

import pytest
import surface

import mqc_cirq

ROOT = Path(__file__).parents[1]
RELEASES = [json.loads(path.read_text()) for path in ROOT.glob("tests/stored/surface_*.json")]
# The keys inside these are the user's own names, or are explained as a group.
OPEN_KEYS = ("parameters", "versions", "unavailable", "kinds")


def released(part):
    return [pytest.param(*each, id=each[0]) for one in RELEASES for each in one[part].items()]


def assert_accepts_the_same_calls(function, before):
    now = surface.parameters(function)
    by_name = {
        name: (position, kind, default) for position, (name, kind, default) in enumerate(now)
    }
    for position, (name, kind, default) in enumerate(before):
        default = default if name != "package_version" else False  # it is the release's own
        if kind.startswith("VAR"):
            assert kind in [each[1] for each in now]
            continue
        if kind != "KEYWORD_ONLY":
            assert by_name[name][:2] == (position, kind), name
        # None may stand in for an old default, so that a function can tell whether it was given.
        assert default in ("required", False) or by_name[name][2] in (default, "None"), name
    old = {name for name, _, _ in before}
    new = [each for each in now if each[0] not in old and not each[1].startswith("VAR")]
    assert not [name for name, _, default in new if default == "required"]


@pytest.mark.parametrize(("name", "before"), released("signatures"))
def test_released_signatures(name, before):
    assert_accepts_the_same_calls(surface.named(name), before)


@pytest.mark.parametrize(("name", "before"), released("members"))
def test_released_attributes(name, before):
    kind = surface.named(name)
    assert set(before) <= set(surface.members(kind))
    for method, parameters in before.items():
        if parameters:
            assert_accepts_the_same_calls(getattr(kind, method), parameters)


@pytest.mark.parametrize(("command", "before"), released("flags"))
def test_released_flags(command, before):
    now = surface.flags()[command]
    assert {flag: now.get(flag) for flag in before if flag[0] == "-"} == {
        flag: count for flag, count in before.items() if flag[0] == "-"
    }


def test_released_json_keys_are_kept_and_every_key_is_explained(tmp_path):
    now = surface.json_keys(tmp_path)
    for release in RELEASES:
        # Only `load` reads "saved", where these were private names; it still opens them.
        private = re.compile("/saved/_(best|qubits|labels)")
        kept = {n: {k for k in keys if not private.match(k)} for n, keys in release["json"].items()}
        lost = {name: keys - set(now[name]) for name, keys in kept.items()}
        assert not {name: keys for name, keys in lost.items() if keys}
    manual = " ".join(page.read_text("utf-8") for page in ROOT.glob("docs/*.md"))
    explained = set(re.findall(r"\w+", " ".join(re.findall("`([^`\n]+)`", manual))))
    paths = (path.split("/") for keys in now.values() for path in keys if "/saved/" not in path)
    keys = {path[-1] for path in paths if path[-2] not in OPEN_KEYS}
    assert not {key for key in keys - explained if key.removesuffix("_stderr") not in explained}


def test_every_class_that_a_public_function_returns_is_exported():
    for function in filter(inspect.isfunction, surface.python_names().values()):
        returned = inspect.signature(function).return_annotation
        for each in (returned, *typing.get_args(returned)):
            if inspect.isclass(each) and each.__module__.startswith("mqc_cirq"):
                assert each.__name__ in mqc_cirq.__all__
            elif isinstance(each, str) and each.isidentifier():
                assert each in mqc_cirq.__all__


@pytest.mark.parametrize("name", mqc_cirq.__all__)
def test_each_public_name_is_there_and_documented(name):
    found = getattr(mqc_cirq, name)
    assert found.__name__ == name
    sections = ("Args:", "Returns:", "Raises:") if inspect.isfunction(found) else ("",)
    assert [each for each in sections if each not in found.__doc__] == []
