"""Adding points where a curve crosses a level, until its budget has the precision that is asked."""

import math
from collections.abc import Sequence
from dataclasses import replace

from mqc_cirq.studies.noise_cases import NoiseCase
from mqc_cirq.studies.points import Task
from mqc_cirq.studies.report.curves import find_curves
from mqc_cirq.studies.results import PointResult
from mqc_cirq.studies.store import Store
from mqc_cirq.studies.study import Study

_MOST_ADDED = 60  # to one curve


def bisect_budgets(study: Study, points: Sequence[Task], store: Store) -> tuple[list[Task], int]:
    """A new point in the bracket of each budget that one would help, and how many fall short.

    The choice rests only on the results of `points`, so a second run makes the same ones.
    """
    if (precision := study.spec.budget_precision) is None:
        return [], 0
    from mqc_cirq.studies.report.findings import crossings  # slow to import

    tasks = {point.job.id: point for point in points}
    results = [
        PointResult(k, t.label, tally) for k, t in tasks.items() if (tally := store.tally(k))
    ]
    imprecise = 0
    for each in crossings(find_curves(results), study.spec.levels):
        found, curve = each.budget, each.curve
        if found.strength is None:
            continue
        if found.resolved and found.strength.stderr <= precision * found.strength.value:
            continue
        imprecise += 1
        is_sampling = found.resolved and found.strength.stderr < 1.1 * found.scatter
        added = sum("added_along" in result.label.facts for result in curve.results)
        if not is_sampling and added < _MOST_ADDED:
            like = tasks[curve.results[0].id]
            choice = like.label.noise | {curve.key: _middle(*each.bracket)}
            new = like.under(NoiseCase.of(choice, study.folder))
            label = replace(new.label, facts=new.label.facts | {"added_along": curve.key})
            tasks.setdefault(new.job.id, replace(new, label=label))
    return list(tasks.values())[len(points) :], imprecise


def _middle(low: float, high: float) -> float:
    """On a logarithmic scale, unless one end is zero."""
    middle = math.copysign(math.sqrt(low * high), low) if low * high else (low + high) / 2
    return float(f"{middle:.6g}")
