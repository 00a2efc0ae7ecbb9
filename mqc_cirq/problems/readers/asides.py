"""Comments and titles: lines that are not read as data, and may yet change the problem."""

import re
from typing import Any

from mqc_cirq.errors import InputError, advise, quoted
from mqc_cirq.files.columns import Columns
from mqc_cirq.files.numerals import is_count, is_number
from mqc_cirq.files.text import Content

_OFFSET = r"(?:offset|const|constant|shift)\b\D{0,12}[0.]*[1-9]"
_QOBLIB_OFFSET = r"(?im)^[#%c]\s*objective[ _]?offset[ \t=:]+([-+]?\d*\.?\d+(?:e[-+]?\d+)?)$"
_DECLARES = r"(?<!not )(?<!non-)\b(?:{})\b(?!\W+(?:false|no)\b)".format
_KONECT = "% (?:a?sym|bip) "
_EDGE_COUNT = rf"(?i)(?:\bedges: *|{_KONECT}.*\n% )(\d{{1,9}})\b"  # as SNAP and KONECT write it


def words(line: str) -> list[str]:
    return re.findall(r'\{.*\}|[^\s,;"]+', line.lstrip("#%"))


class Asides:
    """The `lines` of a file that are no row of its table, by their numbers."""

    def __init__(self, file: Content, table: Columns) -> None:
        lines, rows = (file.text.split("\n"), {*table.rows}) if file.text else (table.preamble, ())
        self.lines = {n: x.strip() for n, x in enumerate(lines, 1) if n not in rows and x.strip()}
        self._table, self._text = table, "\n".join(self.lines.values())

    def _place(self, number: int) -> str:
        return f"{self._table.source}, line {number}: {quoted(self.lines[number])}"

    def _doubt(self, pattern: str, message: str) -> None:
        for n in [n for n, line in self.lines.items() if re.search(pattern, line, re.I)][:1]:
            advise(f"{self._place(n)} {message}")

    def offset(self) -> float:
        """The constant that a comment adds to a QUBO, as in QOBLIB. Any other is warned of."""
        if len(found := re.findall(_QOBLIB_OFFSET, self._text)) == 1:
            return float(found[0])
        self._doubt(_OFFSET, "adds no offset; for one, write `# ObjectiveOffset NUMBER` once")
        return 0.0

    def doubt_rows(self, nodes: set[str]) -> None:
        """Warn of a comment that has the shape of a row, and refuse what must be one."""
        columns, lost = self._table.columns, []
        numeric = [k for k, each in enumerate(columns) if all(map(is_number, each.cells()))]
        for n, line in self.lines.items():
            cells, after_banner = words(line), re.match(_KONECT, self.lines.get(n - 1, ""))
            if len(cells) != len(columns) or after_banner:
                continue
            if all(is_number(cells[k]) or cells[k][0] == "{" for k in numeric):
                is_name = re.match(r"[#%][^\s#%\d]", line) and cells[0] not in nodes
                is_linked = nodes & {cells[1], line[0] + cells[0]} or cells[-1][0] in ("{", line[0])
                if is_name and is_linked:
                    raise InputError(f"{self._place(n)} may be a comment or data; quote the name")
                lost += [n] if is_name or numeric or nodes & {*cells[:2]} else []
        for n in lost[:1]:
            advise(f"{self._place(n)} has the shape of the data, but is left out as a comment")

    def heeded(self, pairs: list[tuple[Any, Any]]) -> list[tuple[Any, Any]]:
        """A graph's edges, once every line has been obeyed, warned of or refused."""
        left, right = {a for a, _ in pairs}, {b for _, b in pairs}
        for n, line in self.lines.items():
            above = dict(pairs[: sum(self._table.rows < n)])
            linked = {x for pair in pairs[len(above) :] for x in pair}
            if line == "#" and linked and linked <= {*above} and not {*above} & {*above.values()}:
                raise InputError(f"{self._place(n)} ends TGF's list of nodes; keep only edges")
            if all(map(is_count, line.replace(",", " ").replace(";", " ").split() or [""])):
                raise InputError(f"{self._place(n)} may be the number of nodes; delete the line")
        self.doubt_rows(left | right)
        self._doubt(_OFFSET, "speaks of an offset, but none is added to the cut")
        self._doubt(_DECLARES("directed|asym|digraph"), "gives a direction, but a cut ignores it")
        for count in map(int, re.findall(_EDGE_COUNT, self._text)[:1]):
            if len(pairs) not in (count, 2 * count):
                advise(f"{self._table.source} promises {count} edges and has {len(pairs)}")
        if left & right and self._text.startswith("% bip "):  # KONECT counts each side from 1
            return [(f"left{a}", f"right{b}") for a, b in pairs]
        if left & right:
            self._doubt(_DECLARES("bipartite|two-mode"), "has two sides, but a name is one node")
        return pairs
