"""The options that say how a table is spelt."""

from dataclasses import asdict, dataclass, fields

from mqc_cirq.errors import InputError, quoted, require_type


@dataclass(frozen=True)
class Dialect:
    """What the user says about a file. The rest is detected, or refused where it is ambiguous."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        for name, value in self.given.items():
            require_type(name, value, str, "write it in quotes")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark cannot be {quoted(self.decimal)}; use . or ,")

    @property
    def given(self) -> dict[str, str]:
        return {name: value for name, value in asdict(self).items() if value is not None}


DIALECT_OPTIONS = tuple(each.name for each in fields(Dialect))
