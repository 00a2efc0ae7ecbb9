"""Checking the tables of a TOML or JSON file against a pydantic model."""

from collections.abc import Mapping
from typing import Any, TypeVar

import pydantic

from mqc_cirq.errors import InputError, quoted, unknown_name


class Schema(pydantic.BaseModel):
    """An immutable table with no unknown keys and no infinite numbers."""

    model_config = pydantic.ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @pydantic.model_validator(mode="before")
    @classmethod
    def _check_keys(cls, table: Any) -> Any:
        for key, value in table.items() if isinstance(table, Mapping) else ():
            if key not in cls.model_fields:
                raise unknown_name("key", key, cls.model_fields)
            if isinstance(value, bool) and cls.model_fields[key].annotation is not bool:
                raise InputError(f"{key} cannot be {str(value).lower()}; give it a value")
        return table


S = TypeVar("S", bound=Schema)


def validate(schema: type[S], table: Any, source: str) -> S:
    """`table` as a `schema`, or a one-line error that starts with `source`."""
    try:
        return schema.model_validate(table)
    except pydantic.ValidationError as failure:
        error = failure.errors()[0]
    place = ".".join(str(part) for part in error["loc"] if isinstance(part, str))
    if error["type"] == "value_error":
        cause = f"{f'in {place}, ' if place else ''}{error['ctx']['error']}"
    elif error["type"] == "missing":
        cause = f"{place} is missing; give it a value"
    else:
        rule = error["msg"].replace("Input should", "it should")
        cause = f"{place or 'the content'} cannot be {quoted(error['input'])}; {rule}"
    raise InputError(f"{source}: {cause}")


def require_version(table: Mapping[str, Any], newest: int, source: str) -> None:
    """Refuse a file from a later release. A file with no `version` is of version 1."""
    version = table.get("version", 1)
    if type(version) is not int or version < 1:
        raise InputError(f"{source} has the version {version!r:.40}; write a whole number, as in 1")
    if version > newest:
        raise InputError(
            f"{source} has format version {quoted(version)}, and this release reads up to "
            f"{newest}; upgrade mqc-cirq"
        )
