"""What is saved, and under which JSON keys.

Every key is written out, in a result's `Format` or in the `saved_as` of an object that a result
holds. So renaming an attribute cannot change a file: the import fails until the schema says
`old_key="new_name"`.
"""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Annotated, Any, TypeVar

import numpy as np
import pydantic

from mqc_cirq.arrays import Real

T = TypeVar("T", bound=type)
Keys = Mapping[str, str]
"""For each JSON key, the attribute that holds its value."""
JSON_HEAD = ("result", "version", "saved")
"""The keys that the JSON of every result has."""
SavedArray = Annotated[Real, pydantic.PlainValidator(lambda given: np.array(given, dtype=float))]
"""The type of an array in a dataclass that is saved."""


def keys(*same: str, **renamed: str) -> Keys:
    """JSON keys that are the `same` as their attributes, and `key="attribute"` for the others."""
    return {name: name for name in same} | renamed


@dataclass(frozen=True)
class Format:
    """The JSON of one kind of result. Loading passes its keys to the result's constructor.

    Attributes:
        version: The newest that can be read, which is the one that is written.
        printed: The fields that are read back from the keys that scripts use.
        saved: What is written under "saved", since the other keys do not hold it whole.
        not_saved: The fields that only the problem or the circuit could give. A loaded result has
            None for each, and refuses to show it.
        attributes: The keys that can also be read as attributes, as in `schedule.size`.
    """

    version: int = 1
    printed: Keys = field(default_factory=dict)
    saved: Keys = field(default_factory=dict)
    not_saved: tuple[str, ...] = ()
    attributes: tuple[str, ...] = ()


def saved_as(*same: str, **renamed: str) -> Callable[[T], T]:
    """Give the JSON key of every field of a dataclass, as `keys` takes them."""
    schema = keys(*same, **renamed)

    def declare(kind: Any) -> Any:
        if strays := {each.name for each in fields(kind)} ^ set(schema.values()):
            raise TypeError(f"the schema of {kind.__name__} does not match its fields: {strays}")
        kind.__saved_keys__ = schema
        key_of = {name: key for key, name in schema.items()}
        kind.__pydantic_config__ = {"alias_generator": lambda name: key_of.get(name, name)}
        return kind

    return declare


def by_key(value: Any, schema: Keys | None = None) -> dict[str, Any]:
    """An object's attributes under their JSON keys: those of `schema`, or of its `saved_as`."""
    schema = value.__saved_keys__ if schema is None else schema
    return {key: getattr(value, name) for key, name in schema.items()}


def plain(value: Any) -> Any:
    """What JSON holds in place of an object of the package or of NumPy."""
    if isinstance(value, pydantic.BaseModel):
        return value.model_dump()
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else by_key(value)
