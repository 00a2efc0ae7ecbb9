"""Telling apart points that have the same names but come of different files or code.

A store keeps its points when a table, a function, a noise file or a calibration is edited. Each
content that has been run under one set of names is an *edition*, counted from 1.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence

from mqc_cirq.noise.spec import split_models
from mqc_cirq.studies.points import Label
from mqc_cirq.studies.store import StoredPoint

_NAMES = ("problem", "calibration", "engine")
_OF_THE_NOISE = ("noise", "noise_parameters")


def number_editions(points: Sequence[StoredPoint]) -> dict[str, int]:
    """Each point's edition, by its id."""
    seen: dict[Hashable, list[Hashable]] = defaultdict(list)
    editions, undated = {}, _by_conflicts([point for point in points if point.inputs is None])
    for point in sorted(points, key=lambda point: point.first):
        label = point.label
        names = *map(label.settings.get, _NAMES), label.is_chain, label.noise["model"]
        contents = seen[names, frozenset(label.noise)]
        content = point.inputs or undated[point.id], _unswept_noise(label)
        if content not in contents:
            contents.append(content)
        editions[point.id] = contents.index(content) + 1
    return editions


def _unswept_noise(label: Label) -> Hashable:
    """The noise that was run, without the keys that the study set."""

    def was_set(key: str, position: int) -> bool:
        recorded = label.facts.get("swept", {}).get(key)
        return position in recorded["models"] if recorded else key in label.noise

    models = (part.partition(":") for part in split_models(label.facts["noise"]))
    return tuple(
        (name, setting)
        for position, (name, _, settings) in enumerate(models)
        for setting in ("", *settings.split(","))
        if not (
            was_set(key := setting.partition("=")[0], position)
            or was_set(f"{name}.{key}", position)
        )
    )


def _by_conflicts(points: Sequence[StoredPoint]) -> dict[str, int]:
    """A stand-in for the inputs, which stores of version 1 do not record.

    A run is taken to have other inputs if the same settings resolved to other facts, or the same
    settings and noise gave another id.
    """
    runs: dict[int, list[StoredPoint]] = defaultdict(list)
    for point in points:
        runs[point.run].append(point)
    groups: list[dict[Hashable, Hashable]] = []
    found: dict[str, int] = {}
    for run in sorted(runs):
        claims: dict[Hashable, Hashable] = {}
        for point in runs[run]:
            label, settings = point.label, frozenset(point.label.settings.items())
            claims[settings] = frozenset(
                f for f in label.columns.items() if f[0] not in _OF_THE_NOISE
            )
            claims[settings, label.facts["noise"]] = point.id
        if not groups or any(groups[-1].get(key, each) != each for key, each in claims.items()):
            groups.append({})
        groups[-1] |= claims
        found |= {point.id: len(groups) for point in runs[run]}
    return found
