"""What a result records of how it was made, so that it can be made again."""

import secrets
from dataclasses import dataclass, field
from typing import Any

from mqc_cirq.errors import require_count

VERSION = "0.6.0"


def choose_seed(seed: int | None) -> int:
    """`seed` as a Python int. In place of None, a new one that a result can record."""
    return secrets.randbits(32) if seed is None else require_count("--seed", seed, 0)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Seeded:
    """A base for results that drew random numbers.

    Attributes:
        seed: Gives this result again, under the same `package_version`.
        package_version: The release of mqc-cirq that made it.
    """

    seed: int | None = None
    package_version: str = field(default=VERSION)

    @property
    def provenance(self) -> dict[str, Any]:
        """The two, as keys for `to_dict`."""
        return {"seed": self.seed, "package_version": self.package_version}
