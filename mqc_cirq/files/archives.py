"""Compressed files, which are read as what they hold."""

import bz2
import gzip
import io
import itertools
import lzma
import zipfile
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from mqc_cirq.errors import InputError
from mqc_cirq.limits import available_memory

MAX_FILE_BYTES = 2**30
NUMPY, ZIP = b"\x93NUMPY", b"PK\x03\x04"
_OPENERS: Any = {b"\x1f\x8b\x08": gzip.open, b"BZh91AY": bz2.open, b"\xfd7zXZ": lzma.open}
_GROWTH = 30  # of a table of short rows, from its text to its grid


def unpacked(content: bytes, source: object) -> bytes:
    """What a gzip, bzip2 or xz file holds, or a zip of one file. Any other content is unchanged."""
    try:
        for signature, opener in _OPENERS.items():
            if content.startswith(signature):
                return _bounded(opener(io.BytesIO(content)), source)
        if len(names := member_names(content)) == 1:
            return _bounded(zipfile.ZipFile(io.BytesIO(content)).open(names[0]), source)
    except InputError:
        raise
    except Exception as error:  # each library has errors of its own
        raise InputError(f"{source} is a damaged archive ({error}); restore it") from None
    return content


def member_names(content: bytes) -> list[str]:
    """The files in a zip archive, and none for anything else."""
    is_zip = content.startswith(ZIP) and zipfile.is_zipfile(io.BytesIO(content))
    return zipfile.ZipFile(io.BytesIO(content)).namelist() if is_zip else []


def saved_arrays(content: bytes, source: object) -> dict[str, NDArray[Any]]:
    """The arrays of an `.npz` file by name, that of an `.npy` file unnamed, or else none."""
    if not content.startswith(NUMPY) and {x[-4:] for x in member_names(content)} != {".npy"}:
        return {}
    try:
        loaded = np.load(io.BytesIO(content), allow_pickle=False)
        return {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    except Exception as error:
        raise InputError(f"{source} is no array of numbers ({error}); save it again") from None


def _bounded(stream: IO[bytes], source: object) -> bytes:
    most = min(MAX_FILE_BYTES, available_memory() // _GROWTH)
    with stream:
        parts = [*itertools.islice(iter(partial(stream.read, 2**20), b""), (most >> 20) + 1)]
        if stream.read(1):
            raise InputError(f"{source} unpacks to over {most >> 20} MiB; use a smaller file")
    return b"".join(parts)
