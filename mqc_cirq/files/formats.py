"""Formats that declare themselves, so that a reader can name a file that is not for it."""

import re
from typing import NamedTuple

from mqc_cirq.errors import InputError


class Format(NamedTuple):
    """What a file is, the line that shows it, and what would read it."""

    name: str
    signature: str
    mend: str

    def refusal(self, path: object) -> InputError:
        return InputError(f"{path} is {self.name}; {self.mend}")


_AS_QUBO = "write it as a QUBO first, and give that with --qubo"
DIMACS = Format("a DIMACS graph", r"p\s+(?:edges?|col)\s", "read it with --maxcut")
QBSOLV = Format("a QUBO in qbsolv's format", r"p\s+qubo\b", "read it with --qubo")
MATRIX_MARKET = Format("a MatrixMarket matrix", r"%+MatrixMarket\b", "read it with --qubo")
DIMOD = Format("a dimod model", r"#.*vartype\s*[=:]", "read it with --qubo")
_FORMATS = (
    DIMACS,
    QBSOLV,
    MATRIX_MARKET,
    DIMOD,
    Format("a file of clauses", r"p\s+w?cnf\b", _AS_QUBO),
    Format("a DIMACS file of another kind", r"p\s+[a-z]+\s+\d+\s+\d+\s*$", _AS_QUBO),
    Format(
        "an LP file",
        r"(?:subject\s+to|such\s+that|s\.t\.|binar(?:y|ies))\s*$[\s\S]*^\s*end\s*$",
        _AS_QUBO,
    ),
    Format("an MPS file", r"ROWS\s*$[\s\S]*^COLUMNS\s*$", _AS_QUBO),
    Format(
        "a graph in GraphML, GEXF, GML or Pajek's format",
        r"(?:<\?xml[^>]*>\s*)?<(?:graphml|gexf)\b|graph\s*\[\s*$|\*vertices\s+\d",
        "read it with networkx, and give the graph to Problem.from_graph",
    ),
    Format("sinter's statistics", r"shots,\s*errors,\s*discards,", "give the decays of a scan"),
    Format("JSON", r'\A\s*(?:\{\s*"|\[\s*[\[{"])', "load it in Python, or save it as a table"),
)


def format_of(text: str) -> Format | None:
    """The format that some line of `text` declares, if any."""
    flags = re.MULTILINE | re.IGNORECASE
    return next(
        (f for f in _FORMATS if re.search(rf"^[ \t\"]*(?:{f.signature})", text, flags)), None
    )
