"""The analyses of every curve, as rows."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from mqc_cirq.arrays import Real
from mqc_cirq.results.estimate import Estimate, columns
from mqc_cirq.studies.points import OF_THE_PULSE
from mqc_cirq.studies.report.analysis import Budget, noise_budget, peak, small_noise_rate
from mqc_cirq.studies.report.curves import Curve, find_curves
from mqc_cirq.studies.results import PointResult, main_estimate

# `settings`, which says what the finding is about, and then its own columns.
Finding = dict[str, Any]


def analyse(results: Sequence[PointResult], levels: Sequence[float]) -> dict[str, list[Finding]]:
    """Every finding, by kind. Budgets are read at each of `levels`."""
    curves = find_curves(results)
    return {
        "budgets": list(budgets(curves, levels)),
        "rates": list(rates(curves)),
        "best_couplings": list(best_couplings(curves)),
        "comparisons": list(comparisons(results)),
    }


def _law(curve: Curve) -> tuple[float, int]:
    """The power of the key that is the strength, and the power of that which is the loss."""
    order = 2 if abs(curve.power) == 2 else 1
    return curve.power / order, order


def _branches(curve: Curve) -> Iterator[tuple[int, Any, Real]]:
    """For each sign of the key: the sign, the points from weak to strong noise, their strengths."""
    x = curve.x
    strength = abs(x) ** _law(curve)[0]
    for sign in (1, -1):
        chosen = np.flatnonzero(sign * x >= 0)
        if (sign * x > 0).any():
            order = chosen[np.argsort(strength[chosen])]
            yield sign, order, strength[order]


class Crossing(NamedTuple):
    """One budget of a curve. `x` has the key's values on its branch, from weak noise to strong."""

    curve: Curve
    quantity: str
    level: float
    x: Real
    budget: Budget

    @property
    def bracket(self) -> list[float]:
        return sorted(float(self.x[k]) for k in self.budget.bracket)

    @property
    def estimate(self) -> Estimate | None:
        """In the key's own unit and sign."""
        if (found := self.budget.strength) is None:
            return None
        root, sign = 1 / _law(self.curve)[0], float(np.sign(self.x.sum()))
        value = found.value**root
        least = 0.0 if root > 0 else found.value / 1000  # a lifetime's interval must end somewhere
        ends = (sign * max(end, least) ** root for end in (found.low, found.high))
        return Estimate(sign * value, abs(root) * value / found.value * found.stderr, *sorted(ends))

    @property
    def note(self) -> str:
        if side := self.budget.outside:
            return f"at {side} noise than {self.x[0 if side == 'weaker' else -1]:g}, if at all"
        unresolved = "not resolved between {:g} and {:g}; set budget_precision"
        return "" if self.budget.resolved else unresolved.format(*self.bracket)


def crossings(curves: Sequence[Curve], levels: Sequence[float]) -> Iterator[Crossing]:
    for curve in (curve for curve in curves if curve.power):
        for quantity in ("success",) if curve.is_chain else ("decay", "true_decay"):
            y, stderr = curve.y(quantity)[:2]
            for _, order, strength in _branches(curve):
                for level in levels:
                    budget = noise_budget(strength, y[order], stderr[order], level)
                    yield Crossing(curve, quantity, level, curve.x[order], budget)


def budgets(curves: Sequence[Curve], levels: Sequence[float]) -> Iterator[Finding]:
    for each in crossings(curves, levels):
        found = each.estimate
        yield {
            "settings": each.curve.fixed,
            "quantity": each.quantity,
            "level": each.level,
            "key": each.curve.key,
            **columns("budget", found, "stderr"),
            "low": found and found.low,
            "high": found and found.high,
            "note": each.note,
        }


def rates(curves: Sequence[Curve]) -> Iterator[Finding]:
    for curve in (curve for curve in curves if curve.power):
        quantity, facts = "success" if curve.is_chain else "decay", curve.results[-1].label.facts
        (y, stderr), size = curve.y(quantity)[:2], abs(curve.power)
        noiseless = facts["ideal"] if facts["noise_parameters"] == 1 else None
        term = "·/"[curve.power < 0] + curve.key + {1.0: "", 2.0: "²"}.get(size, f"^{size:g}")
        for sign, order, strength in _branches(curve):
            rate = small_noise_rate(strength, y[order], stderr[order], _law(curve)[1], noiseless)
            notes = [f"{curve.key} < 0"] * (sign < 0) + ["add weaker noise"] * (rate is None)
            about = {"settings": curve.fixed, "quantity": quantity, "law": f"P0·exp(-rate{term})"}
            yield about | columns("rate", rate, "stderr") | {"note": "; ".join(notes)}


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
                **columns("peak", top, "stderr"),
                "note": "" if top else "at an end of the sweep",
            }


def comparisons(results: Sequence[PointResult]) -> Iterator[Finding]:
    """The methods side by side, wherever two or more ran under the same settings."""
    groups: dict[tuple[Any, ...], dict[str, PointResult]] = defaultdict(dict)
    for result in (result for result in results if result.label.is_chain):
        shared = tuple(item for item in result.asked.items() if item[0] != "method")
        groups[shared][str(result.asked["method"])] = result
    for shared, methods in groups.items():
        # Grover search has no pulse and nothing to calibrate, and stands beside each.
        plain = tuple(item for item in shared if item[0] not in (*OF_THE_PULSE, "calibration"))
        methods = methods | {m: r for m, r in groups.get(plain, {}).items() if m == "grover"}
        if len(methods) < 2:
            continue
        finding: Finding = {"settings": dict(shared)}
        costs: dict[str, Estimate] = {}
        for method, result in methods.items():
            finding[f"{method}_success"] = main_estimate(result.tally).value
            cost = result.estimate("calls_per_success")
            finding |= columns(f"{method}_calls", cost)
            costs |= {method: cost} if cost else {}
        ranked = sorted(costs, key=lambda method: costs[method].value)
        close = [m for m in ranked if costs[m].low <= costs[ranked[0]].high]
        yield finding | {"cheapest": " or ".join(close)}
