"""Classes by name, each imported only when it is asked for."""

import pkgutil
from collections.abc import Iterator, Mapping
from typing import Generic, TypeVar

from mqc_cirq.errors import InputError, unknown_name

T = TypeVar("T")


class Registry(Generic[T]):
    """The subclasses of `base` that have names. `places` gives each name's "module:Class"."""

    def __init__(self, kind: str, base: type[T], places: Mapping[str, str]) -> None:
        self._kind, self._base, self.places = kind, base, dict(places)

    def __iter__(self) -> Iterator[str]:
        return iter(self.places)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name in self.places

    def __getitem__(self, name: object) -> type[T]:
        if not isinstance(name, str) or name not in self.places:
            raise unknown_name(self._kind, name, self.places)
        return pkgutil.resolve_name(self.places[name])

    def choose(self, choice: object) -> T:
        """`choice` itself, or for a name, that class with its default options."""
        if isinstance(choice, self._base):
            return choice
        if not isinstance(choice, str):
            raise InputError(
                f"--{self._kind} cannot be a {type(choice).__name__}; give an "
                f"{self._base.__name__} or one of {', '.join(self.places)}"
            )
        return self[choice]()
