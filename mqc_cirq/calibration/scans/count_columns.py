"""Finding the settings and the counts among the columns of an instrument's file."""

import difflib
import re
import unicodedata

import numpy as np

from mqc_cirq.errors import InputError, quoted
from mqc_cirq.files.columns import Column, Columns

PLAIN = ("omega", "alpha", "slices", "shots", "decays")
FURTHER = ("coupling", "source_weight", "target_weight", "flat")

_WITHOUT_HEADER = {3: ("omega", "shots", "decays"), 5: PLAIN}
_COUNTS = {"shots", "decays"}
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
# After a known name, these words leave it the same quantity. Any other word makes it unknown.
_QUALIFIER = re.compile(
    r"probe|drive|angular|abs|absolute|set|setpoint|setting|val|values?|scan|sweep|swept|step|i"
    r"|nominal|requested|programmed|detected|q|qubit"
    r"|applied|used|actual|measured|observed|recorded|seen|raw|total|counts?|number|events"
    r"|scale|factor|rad|radians?|[mnuμ]?s|sec|[kmg]?hz|a|u|au|arb|units?|in"
)
# These make a column a difference, a share or a multiple of what it names.
_DERIVED = re.compile(
    r"detun|offset|shift|delta|δ|(?<![a-z])rel|minus|diff|deviation|norm|log|%"
    r"|\s[-+−]\s*[\d.]|[-+−]\d*\.\d|[-−]\s*(?:omega|ω|alpha|α)\W*[\d_₀]|[*/^×]\s*(?:[\dπ]|pi)|²"
)
_RELATIVE = re.compile(r"detun|(?:omega|ω|freq)\w*[\s_](?:offset|shift)|δω")
_SWEEP = re.compile(r"(?i)scan|swe[ep]|var[yi]|against|versus|\bvs\b|column")
_HEADER_WORD = re.compile(r"[^\s,;|\"(\[]+(?:\s*[(\[][^)\]]*[)\]])?")
_HINTS = {"omega": "omega|ω|freq|detun", "alpha": "alpha|α", "slices": "slices|duration"}
_CLOCK = 1e9  # seconds since 1970


def find_columns(table: Columns) -> dict[str, Column]:
    """The column of each setting and count that the table has."""
    if not table.has_header:
        return _in_default_order(table)
    found: dict[str, Column] = {}
    for match in (_OWN_NAMES.get, _USUAL_NAMES.get, _by_first_word):
        earlier = {*found, *(["time"] if "slices" in found else [])}
        for column in table.columns:
            name = None if _DERIVED.search(column.name.casefold()) else match(_words(column.name))
            if name is None or name in earlier or _is_remark(name, column, table):
                continue
            if found.setdefault(name, column) is not column:
                both = table.listing([found[name], column])
                raise InputError(f"{table.source} has two columns for {name}, {both}; keep one")
    _require_nothing_relative(table, found)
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
    if "freq" in frequency and len(table.rows) > 2:
        omega, shots, decays = table.numbers(found[name] for name in ("omega", "shots", "decays"))
        if np.allclose(omega * shots, decays, atol=0.51):
            raise InputError(
                f"{table.source} has the share of decays in {quoted(found['omega'].name)}, and not "
                "ω; name it decay_probability"
            )
    return found


def with_header(table: Columns) -> Columns:
    """The table, with a comment or title line above it as its header if that names the columns.

    The line must name both the shots and the decays, and the table's own header must not. Otherwise
    the table is returned as it is.
    """
    if {_known(column.name) for column in table.columns} >= _COUNTS:
        return table
    for line in reversed(table.preamble):
        names = _HEADER_WORD.findall(re.sub(r"(?i)^\W*(?:col|field)\w*\s*[:=]", "", line))
        if len(names) == len(table.columns) and set(map(_known, names)) >= _COUNTS:
            return table.named(names)
    return table


def _known(header: str) -> str | None:
    words = _words(header)
    return _OWN_NAMES.get(words) or _USUAL_NAMES.get(words) or _by_first_word(words)


def _in_default_order(table: Columns) -> dict[str, Column]:
    """Name the columns of a table with no header by their usual order.

    It is refused if a comment or title seems to speak of other columns.
    """
    order = _WITHOUT_HEADER.get(len(table.columns))
    if not order:
        raise InputError(f"{table.source} has no header; add one, as in {','.join(PLAIN)}")
    for line in table.preamble:
        # A name with a number beside it is a constant, and no column.
        prose = re.sub(r"\w+\s*[=:]\s*[-+.\d]\S*|\b\d+ (?:shots|slices)", "", line)
        words = _HEADER_WORD.findall(prose)
        named, is_brief = tuple(filter(None, map(_known, words))), len(words) <= len(order) + 1
        is_other = set(named) - {*order, "time"} or _RELATIVE.search(prose.casefold())
        sweeps_other = is_other and "omega" not in named and (is_brief or _SWEEP.search(prose))
        lists_other = (
            set(named) >= _COUNTS and named != order and (is_brief or "omega" not in named)
        )
        if sweeps_other or lists_other:
            raise InputError(
                f"{table.source} has the line {quoted(line)}, which does not fit the columns "
                f"{', '.join(order)}; add a header with one name for each column"
            )
    return dict(zip(order, table.columns, strict=True))


def _require_nothing_relative(table: Columns, found: dict[str, Column]) -> None:
    """Refuse a column of detunings or frequency offsets, unless ω itself is swept beside it."""
    if "omega" in found and len(set(found["omega"].cells())) > 1:
        return
    for column in table.columns:
        name = column.name.casefold()
        is_frequency = re.search(_HINTS["omega"], name) and not _OTHER_QUANTITY.search(_words(name))
        matters = "omega" not in found or len(set(column.cells())) > 1
        if is_frequency and _DERIVED.search(name) and column.has_numbers and matters:
            raise InputError(
                f"{table.source} has the column {quoted(column.name)}, which is not ω itself; "
                "work ω out from it, and name that omega"
            )


def _words(header: str) -> str:
    """The header's words, without accents, units in brackets, or a step's number."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]{2})", " ", header)
    letters = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", spaced).casefold())
    words = re.findall(r"[^\W\d_]+", re.sub(r"\s*[(\[].*|^#\s*of\b", "", letters))
    return _NUMBER_OF.sub("", "_".join(words))


def _by_first_word(words: str) -> str | None:
    first, *rest = words.split("_")
    name = _OWN_NAMES.get(first) or ("omega" if first in ("frequency", "freq") else None)
    return None if name in FURTHER or not all(map(_QUALIFIER.fullmatch, rest)) else name


def _is_remark(name: str, column: Column, table: Columns) -> bool:
    """Whether a column with a setting's name holds something else: notes, or the time of day."""
    if name in FURTHER or name == "time":
        return not column.has_numbers or (name == "time" and table.numbers([column])[0][0] > _CLOCK)
    return False


def _require_no_near_miss(table: Columns, found: dict[str, Column]) -> None:
    """Refuse a table that lacks a setting, if one of its columns looks like a misspelling of it."""
    absent = [name for name in (*PLAIN, "time") if name not in found]
    if "slices" in found or "time" in found:
        absent = [name for name in absent if name not in ("slices", "time")]
    for column in table.columns:
        words = _words(column.name)
        if column in found.values() or not column.has_numbers or _OTHER_QUANTITY.search(words):
            continue
        near = difflib.get_close_matches(words.partition("_")[0], absent, 1, 0.75)
        near += [name for name, hint in _HINTS.items() if name in absent and re.search(hint, words)]
        if near and _DERIVED.search(column.name.casefold()):
            raise InputError(
                f"{table.source} has the column {quoted(column.name)}, which is not {near[0]} "
                "itself; work that out from it, and name it so"
            )
        if near and words not in _OWN_NAMES:
            raise InputError(
                f"{table.source} has the column {quoted(column.name)}; did you mean {near[0]!r}? "
                "If it holds just that, name it so, or else add that column"
            )
