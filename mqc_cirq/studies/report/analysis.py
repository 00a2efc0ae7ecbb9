"""What a curve says: the noise budget, the small-noise rate, and the best setting."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator

from mqc_cirq.arrays import Real
from mqc_cirq.results.estimate import Z95, Estimate

_RESAMPLES = 400
_FINE_STEPS = 64
_CLIFF = 0.25  # a fall between two points past which the curve's shape there is unknown
_WEAK_LOSS = 0.4  # the small-noise law is fitted while -ln(P/P0) is below this


def _resampled(y: Real, stderr: Real) -> Real:
    """The data, and then seeded copies moved by their errors."""
    moves = np.random.default_rng(0).normal(size=(_RESAMPLES if stderr.any() else 0, len(y)))
    return np.vstack([y, y + stderr * moves])


@dataclass(frozen=True)
class Budget:
    """The strength at which a curve falls to a level, or else on which side of the sweep.

    Attributes:
        bracket: The positions of the points on each side of the crossing.
        resolved: Whether the points show the curve's shape there.
        scatter: The part of the error that only more trajectories can lessen.
    """

    strength: Estimate | None
    outside: str = ""
    bracket: tuple[int, int] = (0, 0)
    resolved: bool = True
    scatter: float = 0.0


def noise_budget(strength: Real, y: Real, stderr: Real, level: float) -> Budget:
    """Where `y` first falls to `level`, for rising `strength` ≥ 0.

    The error has two parts: the scatter of the crossing when the points move by their errors, and
    its distance from the crossings of other curves, which stands for the gaps between points. Where
    the points do not resolve the crossing, its interval takes in the whole bracket.
    """
    if y[0] <= level:
        return Budget(None, "weaker")
    if y.min() > level:
        return Budget(None, "stronger")
    after = int(np.argmax(y <= level))
    logarithmic = strength[after - 1] > 0 and strength[after] > 2.01 * strength[after - 1]
    kept = strength > 0 if logarithmic else np.ones(len(y), dtype=bool)
    x = np.log(strength[kept]) if logarithmic else strength
    fine = np.interp(np.arange((len(x) - 1) * _FINE_STEPS + 1) / _FINE_STEPS, range(len(x)), x)
    smooth = PchipInterpolator(x, _resampled(y[kept], stderr[kept]), axis=1)(fine)
    others = np.interp(fine, x, y[kept]), CubicSpline(x, y[kept])(fine)
    # A spline may swing through the level early, so it is read only within the bracket.
    first = (after - 1 - np.count_nonzero(~kept)) * _FINE_STEPS
    found = np.array(
        [_crossing(fine[first:], row[first:], level) for row in others]
        + [_crossing(fine, row, level) for row in smooth]
    )
    straight, spline, value, *moved = (np.exp(found) if logarithmic else found).tolist()
    scatter = float(np.std(moved)) if moved else 0.0
    gaps = max(abs(value - straight) / 2, abs(value - spline))
    estimate = Estimate.normal(value, math.hypot(scatter, gaps))
    resolved = bool(len(x) > 2 and y[after - 1] - y[after] < _CLIFF)
    if not resolved:
        low = min(float(strength[after - 1]), value - Z95 * scatter)
        high = max(float(strength[after]), value + Z95 * scatter)
        estimate = Estimate(value, max(value - low, high - value) / Z95, low, high)
    return Budget(estimate, "", (after - 1, after), resolved, scatter)


def _crossing(x: Real, y: Real, level: float) -> float:
    k = int(np.argmax(y <= level))
    if k == 0:
        return float(x[0 if y[0] <= level else -1])
    return float(np.interp(level, y[[k, k - 1]], x[[k, k - 1]]))


def small_noise_rate(
    strength: Real, y: Real, stderr: Real, order: int, noiseless: float | None
) -> Estimate | None:
    """Γ in P = P0·exp(-Γ·strength^order), or None if no point is weak enough to show it.

    The fit has both a linear and a quadratic term, and the next term counts as an error of each
    point. P0 is `noiseless`, or is fitted where other noise remains at strength zero.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        loss = -np.log(y / (y[0] if noiseless is None else noiseless))
    weak = np.logical_and.accumulate(np.abs(loss) < _WEAK_LOSS)
    s, loss, error = strength[weak], loss[weak], stderr[weak] / y[weak]
    if np.count_nonzero(s) < 1 or len(s) < 1 + (noiseless is None):
        return None
    # In the unit u the loss is about u^order, so the other terms are of order 1 at most.
    size = np.maximum(np.abs(loss[s > 0]), 1e-9) ** (1 / order) / s[s > 0]
    scale = float(max(size[-1], np.median(size)))
    u = scale * s
    terms = [u**order, u ** (3 - order), *([np.ones(len(u))] if noiseless is None else [])]
    sigma = np.sqrt(error**2 + u**6 + 1e-18)
    design = np.vstack([np.array(terms).T / sigma[:, None], np.eye(len(terms))[1]])
    wanted, inverse = np.r_[loss / sigma, 0], np.linalg.pinv(design)
    solution = inverse @ wanted
    misfit = ((design @ solution - wanted) ** 2).sum() / max(1, len(wanted) - len(terms))
    spread = np.linalg.norm(inverse[0]) * math.sqrt(max(1, misfit))
    return Estimate.normal(float(solution[0]) * scale**order, float(spread) * scale**order)


def peak(x: Real, y: Real, stderr: Real) -> Estimate | None:
    """The top of a parabola in ln x through the best point and its neighbours. None at an end."""
    if np.argmax(y) in (0, len(y) - 1):
        return None
    logs, tops = np.log(x), []
    for row in _resampled(y, stderr):
        k = int(np.argmax(row))
        if k in (0, len(row) - 1):
            tops.append(x[k])
            continue
        a, b, _ = np.polyfit(logs[k - 1 : k + 2], row[k - 1 : k + 2], 2)
        tops.append(math.exp(-b / (2 * a)))
    k = int(np.argmax(y))
    spacing = (x[k + 1] - x[k - 1]) / 2  # the true top may lie anywhere in the best point's cell
    return Estimate.normal(float(tops[0]), math.hypot(np.std(tops), spacing / math.sqrt(12)))
