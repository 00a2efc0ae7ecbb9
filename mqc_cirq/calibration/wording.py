"""The tables and sentences that report a machine's fitted coherent errors."""

from collections.abc import Mapping, Sequence

from mqc_cirq.results.display import Blocks, Table
from mqc_cirq.results.estimate import Estimate

_CLEAR = 4  # standard errors
TUNING_ADVICE = "ω, α and the time cannot mend all of that. Tuning (--tune) can."


def clear_errors(errors: Mapping[str, Estimate]) -> list[str]:
    """The names of the errors that are more than four standard errors from zero."""
    return [name for name, each in errors.items() if abs(each.value) > _CLEAR * each.stderr]


def needs_tuning(errors: Mapping[str, Estimate]) -> bool:
    """Whether a coherent error other than the detuning is over four standard errors from zero.

    Setting ω mends a detuning, while the other errors call for tuning.
    """
    return bool(set(clear_errors(errors)) - {"detuning"})


def diagnosis_blocks(errors: Mapping[str, Estimate], confounded: Sequence[Sequence[str]]) -> Blocks:
    """A table of the machine's errors, and a sentence for each group that cannot be told apart."""
    clear = clear_errors(errors)
    rows = [[name, each, "found" if name in clear else ""] for name, each in errors.items()]
    blocks: list[str | Table] = [Table(["coherent error", "size", ""], rows)] if rows else []
    sentences = [
        f"These counts cannot tell apart {', '.join(group[:-1])} and {group[-1]}."
        if len(group) > 1
        else f"These counts do not fix {group[0]}."
        for group in confounded
    ]
    return [*blocks, "\n".join(sentences)] if sentences else blocks
