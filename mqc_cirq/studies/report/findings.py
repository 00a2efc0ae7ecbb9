"""The analyses of every curve, as rows."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mqc_cirq.arrays import Real
from mqc_cirq.results.estimate import Estimate
from mqc_cirq.studies.points import OF_THE_PULSE
from mqc_cirq.studies.report.analysis import (
    noise_budget,
    peak,
    small_noise_rate,
)
from mqc_cirq.studies.report.curves import Curve, find_curves
from mqc_cirq.studies.results import Result, main_estimate
from mqc_cirq.studies.spec import is_lifetime, law_order, strength_of

# `settings`, which says what the finding is about, and then its own columns.
Finding = dict[str, Any]


def analyse(results: Sequence[Result], levels: Sequence[float]) -> dict[str, list[Finding]]:
    """Every finding, by kind. Budgets are read at each of `levels`."""
    curves = find_curves(results)
    return {
        "budgets": list(budgets(curves, levels)),
        "rates": list(rates(curves)),
        "best_couplings": list(best_couplings(curves)),
        "comparisons": list(comparisons(results)),
    }


def _columns(name: str, estimate: Estimate | None, error: str = "stderr") -> Finding:
    return {name: estimate and estimate.value, error: estimate and estimate.stderr}


def _branches(curve: Curve) -> Iterator[tuple[int, Any, Real]]:
    """For each sign of the key: the sign, the points from weak to strong noise, their strengths."""
    x = curve.x
    strength = strength_of(curve.key, x)
    for sign in (1, -1):
        chosen = np.flatnonzero(sign * x >= 0)
        if (sign * x > 0).any():
            order = chosen[np.argsort(strength[chosen])]
            yield sign, order, strength[order]


def budgets(curves: Sequence[Curve], levels: Sequence[float]) -> Iterator[Finding]:
    for curve in (curve for curve in curves if curve.is_noise):
        for quantity in ("success",) if curve.is_chain else ("decay", "true_decay"):
            y, stderr = curve.y(quantity)[:2]
            for sign, order, strength in _branches(curve):
                for level in levels:
                    budget = noise_budget(strength, y[order], stderr[order], level)
                    found, note = budget.strength, ""
                    if found is None:
                        end = curve.x[order[0 if budget.outside == "weaker" else -1]]
                        note = f"at {budget.outside} noise than {end:g}, if at all"
                    elif is_lifetime(curve.key):
                        found = Estimate.normal(1 / found.value, found.stderr / found.value**2)
                    else:
                        found = Estimate.normal(sign * found.value, found.stderr)
                    about = {"quantity": quantity, "level": level, "key": curve.key}
                    yield {
                        "settings": curve.fixed,
                        **about,
                        **_columns("budget", found),
                        "note": note,
                    }


def rates(curves: Sequence[Curve]) -> Iterator[Finding]:
    for curve in (curve for curve in curves if curve.is_noise):
        quantity, facts = "success" if curve.is_chain else "decay", curve.results[-1].label.facts
        (y, stderr), power = curve.y(quantity)[:2], law_order(curve.key)
        noiseless = facts["ideal"] if facts["noise_parameters"] == 1 else None
        term = f"/{curve.key}" if is_lifetime(curve.key) else f"·{curve.key}{'²' * (power - 1)}"
        for sign, order, strength in _branches(curve):
            rate = small_noise_rate(strength, y[order], stderr[order], power, noiseless)
            notes = [f"{curve.key} < 0"] * (sign < 0) + ["add weaker noise"] * (rate is None)
            about = {"settings": curve.fixed, "quantity": quantity, "law": f"P0·exp(-rate{term})"}
            yield about | _columns("rate", rate) | {"note": "; ".join(notes)}


def best_couplings(curves: Sequence[Curve]) -> Iterator[Finding]:
    for curve in curves:
        if curve.key.startswith("coupling") and curve.fixed.get("method") != "grover":
            quantity = "success" if curve.is_chain else "true_decay"
            y, stderr = curve.y(quantity)[:2]
            top, best = peak(curve.x, y, stderr), int(np.argmax(y))
            yield {
                "settings": curve.fixed,
                "quantity": quantity,
                "key": curve.key,
                "best_tried": float(curve.x[best]),
                "probability": float(y[best]),
                **_columns("peak", top),
                "note": "" if top else "at an end of the sweep",
            }


def comparisons(results: Sequence[Result]) -> Iterator[Finding]:
    """The methods side by side, wherever two or more ran under the same settings."""
    groups: dict[tuple[Any, ...], dict[str, Result]] = defaultdict(dict)
    for result in (result for result in results if result.label.is_chain):
        shared = tuple(item for item in result.asked.items() if item[0] != "method")
        groups[shared][str(result.asked["method"])] = result
    for shared, methods in groups.items():
        # Grover search has no pulse, and stands beside each.
        pulseless = tuple(item for item in shared if item[0] not in OF_THE_PULSE)
        methods = methods | groups.get(pulseless, {})
        if len(methods) < 2:
            continue
        finding: Finding = {"settings": dict(shared)}
        costs: dict[str, Estimate] = {}
        for method, result in methods.items():
            finding[f"{method}_success"] = main_estimate(result.tally).value
            cost = result.estimate("calls_per_success")
            finding |= _columns(f"{method}_calls", cost, f"{method}_calls_stderr")
            costs |= {method: cost} if cost else {}
        ranked = sorted(costs, key=lambda method: costs[method].value)
        close = [m for m in ranked if costs[m].low <= costs[ranked[0]].high]
        yield finding | {"cheapest": " or ".join(close)}
