"""A MkDocs hook that lists every public name in the API reference, so that none can be missed."""

import inspect
from typing import Any

import mqc_cirq

MARK = "<!-- every public name -->"


def on_page_markdown(markdown: str, **context: Any) -> str:
    if MARK not in markdown:
        return markdown
    public = [getattr(mqc_cirq, name) for name in sorted(mqc_cirq.__all__, key=str.lower)]
    parts = []
    for title, is_kind in (("Functions", inspect.isfunction), ("Classes", inspect.isclass)):
        entries = (f"::: {each.__module__}.{each.__name__}" for each in filter(is_kind, public))
        parts += [f"## {title}", *entries]
    return markdown.replace(MARK, "\n\n".join(parts))
