"""All that happens in an attempt, as plain data. Only `gates` imports Cirq."""
