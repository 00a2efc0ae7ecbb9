"""Which results may be pooled: those at one setting that agree, and that share no shots."""

import numbers
from collections import Counter, defaultdict
from collections.abc import Sequence

import cirq
import numpy as np
from scipy.stats import hypergeom

from mqc_cirq.errors import InputError, quoted
from mqc_cirq.hardware.analysis.shots import Shots
from mqc_cirq.hardware.manifest import Manifest
from mqc_cirq.hardware.run.jobs import FOLD, GAUGE, Setting
from mqc_cirq.hardware.run.virtual import Origin
from mqc_cirq.hardware.taken import taken_of

_SIGNIFICANCE = 1e-6  # how rarely shot noise alone may part the jobs at a setting


def parameters_of(result: cirq.Result) -> Setting:
    for name, value in result.params.param_dict.items():
        if not isinstance(value, numbers.Real) or not abs(float(value)) < 1e30:
            raise InputError(f"a result has {name} = {quoted(value)}; resolve it to a number")
    return {str(name): float(x) for name, x in result.params.param_dict.items()}


def setting_of(result: cirq.Result) -> Setting:
    """Its parameters, less the labels."""
    return {k: x for k, x in sorted(parameters_of(result).items()) if k not in (FOLD, GAUGE)}


def in_single_precision(setting: Setting) -> frozenset[tuple[str, float]]:
    """A real engine returns swept values as float32, which may then be printed and read again."""
    return frozenset((name, float(np.float32(value))) for name, value in setting.items())


def _variant(result: cirq.Result) -> tuple[float, float | None]:
    labels = parameters_of(result)
    return labels.get(FOLD, 1), labels.get(GAUGE)


def pools(about: Manifest, results: Sequence[cirq.Result]) -> list[list[cirq.Result]]:
    """The results at one setting as one pool, or if they disagree, a pool for each job in turn.

    Folds and gauges are meant to differ, so only results with the same ones are compared. The
    k-th of each go into the k-th pool, which keeps a folded or twirled run together.
    """
    alike = defaultdict(list)
    for result in results:
        alike[_variant(result)].append(result)
    if all(_agree(about, group) for group in alike.values()):
        return [list(results)]
    most = max(map(len, alike.values()))
    return [[group[k] for group in alike.values() if k < len(group)] for k in range(most)]


def _agree(about: Manifest, results: Sequence[cirq.Result]) -> bool:
    """Fisher's exact test of each result against the rest, with Bonferroni's correction.

    It is on the shots that pass each step, and on those that succeed.
    """
    if len(results) < 2:
        return True
    steps = len(about.probes)
    best = [about.heralded_bits(index, steps) for index in about.minimizers]
    events = [*([[0] * passed] for passed in range(steps + 1)), best]
    each = (Shots([result], about.measurements) for result in results)
    counts = np.array([[shots.count(event) for event in events] for shots in each])
    sizes, hits = counts[:, :1], counts[:, 1:]
    by_chance = hypergeom(sizes.sum(), hits.sum(axis=0), sizes)
    tails = np.minimum(by_chance.cdf(hits), by_chance.sf(hits - 1))
    return not (2 * hits.size * tails < _SIGNIFICANCE).any()


def repeated_jobs(results: Sequence[cirq.Result]) -> list[str]:
    """The ids of jobs that are there twice. Virtual runs that share only some shots are refused."""
    copies: Counter[tuple[str, object, int]] = Counter()
    sizes: dict[object, int] = {}
    for result in results:
        taken = taken_of(result)
        if (job_id := getattr(result, "job_id", None) or (taken.job if taken else None)) is None:
            continue
        circuit = in_single_precision(setting_of(result)), _variant(result)
        copies[job_id, circuit, _fingerprint(result)] += 1
        # Within one job every setting has the same number of shots, so another size is another run.
        if origin := Origin.of(str(job_id)):
            stream = origin.engine, origin.seed, job_id.rpartition("/")[2], circuit
            if (size := sizes.setdefault(stream, result.repetitions)) != result.repetitions:
                raise InputError(
                    f"virtual runs of {size} and {result.repetitions} shots both have the seed "
                    f"{origin.seed}, so their shots are not independent; keep the longer, or give "
                    "each run its own --seed"
                )
    return [job_id for (job_id, _, _), count in copies.items() if count > 1]


def _fingerprint(result: cirq.Result) -> int:
    return hash(tuple(bits.astype(bool).tobytes() for _, bits in sorted(result.records.items())))
