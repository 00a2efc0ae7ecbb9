"""The progress bar."""

import contextlib
import sys
from collections.abc import Iterator

from mqc_cirq.progress import Progress, no_progress


@contextlib.contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on stderr, if that is a terminal."""
    if not sys.stderr.isatty():
        yield no_progress
        return
    from tqdm import tqdm

    with tqdm(leave=False, delay=0.5) as bar:

        def advance(label: str, done: int, total: int) -> None:
            if (label, total) != (bar.desc, bar.total) or done < bar.n:
                bar.desc = label
                bar.reset(total)
            bar.update(done - bar.n)

        yield advance
