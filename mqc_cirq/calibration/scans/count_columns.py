"""Finding the settings and the counts among the columns of an instrument's file."""

import difflib
import re
import unicodedata

from mqc_cirq.errors import InputError, quoted
from mqc_cirq.files.columns import Column, Columns

PLAIN = ("omega", "alpha", "slices", "shots", "decays")
FURTHER = ("coupling", "source_weight", "target_weight", "flat")

_WITHOUT_HEADER = {3: ("omega", "shots", "decays"), 5: PLAIN}
_OWN_NAMES = {name: name for name in (*PLAIN, "time", *FURTHER)}
_OWN_NAMES |= {"ω": "omega", "α": "alpha", "t": "time"}
_USUAL_NAMES = {
    usual: name
    for name, listed in {
        "omega": "frequency freq probe_frequency probe_freq probe_omega angular_frequency",
        "slices": "slice trotter_steps trotter_slices",
        "time": "evolution_time interaction_time pulse_length pulse_duration",
        "shots": "shot shot_count total_shots repetitions reps trials samples",
        "decays": "decay decayed decay_count decay_counts successes heralds hits",
    }.items()
    for usual in listed.split()
}
_NUMBER_OF = re.compile(r"^(?:n|num|no|number)_?(?:of_)?(?=slices|shots|decay|rep|trials|samples)")
# After a known name, these words make it another quantity, as in time_taken.
_OTHER_QUANTITY = re.compile(
    r"_(?:err|std|sigma|unc|var|prob|rate|frac|ratio|per|taken|stamp|elapsed|start|end|utc|unix)"
)
_HINTS = {"omega": "omega|ω|freq|detun", "alpha": "alpha|α", "slices": "slices|duration"}
_CLOCK = 1e9  # seconds since 1970


def find_columns(table: Columns) -> dict[str, Column]:
    """The column of each setting and count that the table has."""
    if not table.has_header:
        if len(table.columns) not in _WITHOUT_HEADER:
            raise InputError(f"{table.source} has no header; add one, as in {','.join(PLAIN)}")
        return dict(zip(_WITHOUT_HEADER[len(table.columns)], table.columns, strict=True))
    found: dict[str, Column] = {}
    for match in (_OWN_NAMES.get, _USUAL_NAMES.get, _by_first_word):
        earlier = {*found, *(["time"] if "slices" in found else [])}
        for column in table.columns:
            name = match(_words(column.name))
            if name is None or name in earlier or _is_remark(name, column, table):
                continue
            if found.setdefault(name, column) is not column:
                both = table.listing([found[name], column])
                raise InputError(f"{table.source} has two columns for {name}, {both}; keep one")
    _require_no_near_miss(table, found)
    for name in ("shots", "decays"):
        if name not in found:
            raise InputError(
                f"{table.source} has no column {name} among {table.listing(table.columns)}; "
                "give whole counts, and name them so in the header"
            )
    if len(found) == 2:
        raise InputError(
            f"{table.source} has no column omega, alpha, slices or time; name the swept setting"
        )
    frequency = found["omega"].name.lower() if "omega" in found else ""
    if "freq" in frequency and "hz" in frequency:
        raise InputError(
            f"{table.source} has {quoted(found['omega'].name)} in hertz, and ω is in the plan's "
            "own units; convert it, and name it omega"
        )
    return found


def _words(header: str) -> str:
    """The header's words, without accents, units in brackets, or a step's number."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]{2})", " ", header)
    letters = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", spaced).casefold())
    words = re.findall(r"[^\W\d_]+", re.sub(r"\s*[(\[].*|^#\s*of\b", "", letters))
    return _NUMBER_OF.sub("", "_".join(words))


def _by_first_word(words: str) -> str | None:
    first = words.partition("_")[0]
    name = _OWN_NAMES.get(first) or ("omega" if first in ("frequency", "freq") else None)
    return None if name in FURTHER or _OTHER_QUANTITY.search(words) else name


def _is_remark(name: str, column: Column, table: Columns) -> bool:
    """Whether a column under a setting's name is a note, or the time of day."""
    if name in FURTHER or name == "time":
        return not column.has_numbers or (name == "time" and table.numbers([column])[0][0] > _CLOCK)
    return False


def _require_no_near_miss(table: Columns, found: dict[str, Column]) -> None:
    """Refuse to take a setting as planned while a column looks as if it held it."""
    absent = [name for name in (*PLAIN, "time") if name not in found]
    if "slices" in found or "time" in found:
        absent = [name for name in absent if name not in ("slices", "time")]
    for column in table.columns:
        words = _words(column.name)
        if column in found.values() or not column.has_numbers or _OTHER_QUANTITY.search(words):
            continue
        near = difflib.get_close_matches(words.partition("_")[0], absent, 1, 0.75)
        near += [name for name, hint in _HINTS.items() if name in absent and re.search(hint, words)]
        if near and words not in _OWN_NAMES:
            raise InputError(
                f"{table.source} has the column {quoted(column.name)}; did you mean {near[0]!r}? "
                "Name it so, or else add that column"
            )
