"""Formats that declare themselves, so that a reader can name a file that is not for it."""

import re
from typing import NamedTuple

from mqc_cirq.errors import InputError

_HEAD = 2**19


class Format(NamedTuple):
    """What a file is, the pattern that shows it, and what would read it."""

    name: str
    signature: str
    mend: str


_QUBO, _CUT = "read it with --qubo", "read it with --maxcut"
_AS_QUBO = "write it as a QUBO first, and give that with --qubo"
_OR_GRAPH = ", or for a graph give Problem.from_graph its networkx.Graph(mmread(file))"
_AS_CSV = "save it as CSV"
_BY_DIMOD = "load it with dimod, and give the model to Problem.from_qubo"
_BY_NETWORKX = "read it with networkx, and give the graph to Problem.from_graph"
_SPIN = "begin it with `# vartype=SPIN` if `i i h` is a field and `i j J` a coupling"
_LP = r"\A(?:[ \t]*(?:\\.*)?\n)*[ \t]*m(?:in|ax)[\s\S]*^[ \t]*(?:subject to|s\.t\.|binar\w+) *$"
_GRAPH_MARKUP = r"(?:<\?xml[^>\n]*>\s*)?<(?:graphml|gexf)\b|graph\s*\[ *$|\*vertices[ \t]+\d"
_DECLARED = r"[#%c].*\b(?:format|type)[ \t]*[=:][ \t]*"

DIMACS = Format("a DIMACS graph", r"p[ \t]+(?:edges?|col)[ \t]+\d", _CUT)
EDGE_LIST = Format("a networkx edge list", r"[^\s#]+[ \t,;][^\s{]+[ \t,;]\{(?:'.*)?\}[ \t]*$", _CUT)
SAID_GRAPH = Format("a graph, a comment says", _DECLARED + r"(?:rudy|gset|max-?cut)[ \t]*$", _CUT)
QBSOLV = Format("a QUBO in qbsolv's format", r"p[ \t]+qubo\b", _QUBO)
MATRIX_MARKET = Format("a MatrixMarket matrix", r".{0,20}%MatrixMarket[ \t]", _QUBO + _OR_GRAPH)
DIMOD = Format("a dimod model", r"[#%c].*vartype[ \t]*[=:]", _QUBO)
SINTER = Format("sinter's statistics", r"shots, *errors, *discards,", "it holds no scan or problem")
_TEXTS = (
    Format("a dimod model as JSON", r'\A\s*\{[\s\S]*"bqm_schema"', _BY_DIMOD),
    Format("JSON", r'\A\s*(?:\{\s*"|\[\s*[\[{"])', f"load it in Python, or {_AS_CSV}"),
    *(DIMACS, QBSOLV, MATRIX_MARKET, DIMOD, SAID_GRAPH, EDGE_LIST, SINTER),
    Format("a file of clauses", r"p[ \t]+w?cnf\b", _AS_QUBO),
    Format("a DIMACS problem", r"p[ \t]+(?:sp|max|min|asn|sat|tw)[ \t]+\d+[ \t]+\d+$", _AS_QUBO),
    Format("an Ising model, a comment says", _DECLARED + r"(?:ising(?: model)?|spins?)\s*$", _SPIN),
    Format("an LP file", _LP, _AS_QUBO),
    Format("an MPS file", r"\A(?:\*.*\n)*NAME\b[\s\S]*^ROWS *$", _AS_QUBO),
    Format("a graph in GraphML, GEXF, GML or Pajek's format", _GRAPH_MARKUP, _BY_NETWORKX),
    Format("a graph in graph6 or sparse6", r">>(?:graph|sparse)6<<", _BY_NETWORKX),
    Format("a networkx adjacency list", r"# GMT \w{3} \w{3} ", _BY_NETWORKX),
)
_BINARIES = (
    Format("a dimod model", "DIMOD[A-Z]+[\x00-\x09]", _BY_DIMOD),
    Format("an SQLite database, as QCoDeS and studies keep", "SQLite format 3\0", "export it"),
    Format("an HDF5 or netCDF file", "\x89HDF\r|CDF[\x01\x02]", _AS_CSV),
    Format("a Parquet or Arrow file", "PAR1\x15|ARROW1\0", f"load it with pandas, or {_AS_CSV}"),
    Format("a pickle, which is never opened", "\x80[\x02-\x05]", _AS_CSV),
    Format("a workbook of the old .xls kind", "\xd0\xcf\x11\xe0", "save it as .xlsx or CSV"),
    Format("a MATLAB file", r"MATLAB \d\.\d MAT-file", _AS_CSV),
    Format("a NumPy array", "\x93NUMPY", "save it as text"),
    Format("a workbook, or an archive of several files", "PK\x03\x04", "save it as text"),
    Format("compressed with Zstandard", r"\(\xb5/\xfd", "unpack it"),
    Format("a picture or a PDF", "\x89PNG|\xff\xd8\xff|%PDF-", "give the numbers behind it"),
)


def format_of(text: str, source: object, *readable: Format) -> Format | None:
    """The format that a line near the start of `text` declares. One not `readable` is refused."""
    found = (f for f in _TEXTS if re.search(rf'(?im)^[ \t"]*+(?:{f.signature})', text[:_HEAD]))
    if (first := next(found, None)) and first not in readable:
        raise InputError(f"{source} is {first.name}; {first.mend}")
    return first


def require_text(content: bytes, source: str) -> None:
    """Refuse a binary file of a known kind, by its name."""
    for each in _BINARIES:
        if re.match(each.signature, content[:40].decode("latin-1")):
            raise InputError(f"{source} is {each.name}; {each.mend}")
