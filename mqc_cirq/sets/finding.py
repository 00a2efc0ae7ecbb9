"""From a schedule's options to its sets."""

from dataclasses import replace
from typing import Literal

from mqc_cirq.errors import InputError
from mqc_cirq.problems.problem import Problem, Ties
from mqc_cirq.sets.nested import NestedSets
from mqc_cirq.sets.sampled import SampledSets
from mqc_cirq.sets.survey import Survey
from mqc_cirq.sets.table import TableSets, possible_sets
from mqc_cirq.sets.thresholds import DEFAULT_RATIO, choose_thresholds, minimised_thresholds

Method = Literal["table", "sampled"]


def find_sets(
    problem: Problem,
    given: tuple[float, ...] | None,
    ratio: float | None,
    ties: Ties | None,
    survey: Survey | None = None,
) -> NestedSets:
    """The sets of the `given` thresholds, of a `ratio`, or else the problem's. None is empty.

    They are read off the table of values, unless there is a `survey` by walkers.
    """
    thresholds, rule = given and minimised_thresholds(problem, given), ties or problem.ties
    reason = None
    if not (thresholds := thresholds or (None if ratio else problem.thresholds)):
        gaps = survey.gaps if survey else possible_sets(problem)
        thresholds, reason = choose_thresholds(gaps, problem.grid.size, ratio or DEFAULT_RATIO)
    least = survey.least if survey else float(problem.values.min())
    if survey:
        empty = [d for d in thresholds if not survey.marks(least, d, rule)]
    else:
        sets = TableSets(problem, thresholds, rule, why_one_step=reason)
        empty = [d for d, size in zip(thresholds, sets.sizes[1:], strict=True) if not size]
    if empty:
        where = "that the walkers saw" if survey else "on the grid"
        raise InputError(
            f"the threshold {problem.signed(empty[0]):g} marks nothing with ties {rule}d, as the "
            f"{problem.goal.best} value {where} is {problem.signed(least):.12g}; "
            f"{'lower' if problem.maximize else 'raise'} it or drop it"
        )
    return (
        replace(SampledSets.of(survey, thresholds, rule), why_one_step=reason) if survey else sets
    )
