"""A simulator of any width that keeps only the basis states with an amplitude.

It knows nothing of the package: it takes a circuit's operations one by one, and follows many
trajectories side by side. Each row is one basis state of one trajectory.
"""

import cirq
import numpy as np

PAULI_CHANCES = {"depolarizing": [1 / 3] * 3, "bit_flip": [1, 0, 0], "phase_flip": [0, 0, 1]}


class SparseTrajectories:
    def __init__(self, amplitudes, width, count, seed):
        """Each starts with `amplitudes` on the first qubits."""
        states, qubits = np.flatnonzero(amplitudes), len(amplitudes).bit_length() - 1
        self.count, self.rng = count, np.random.default_rng(seed)
        self.owners = np.repeat(np.arange(count), len(states))
        self.amplitudes = np.tile(amplitudes[states].astype(complex), count)
        self.bits = np.zeros((width, len(self.owners)), dtype=bool)
        self.bits[:qubits] = np.tile(states >> np.arange(qubits)[::-1, None] & 1, count)
        self._salts = self.rng.integers(2**62, size=width + 1)

    def _keep(self, rows):
        self.owners, self.amplitudes = self.owners[rows], self.amplitudes[rows]
        self.bits = np.ascontiguousarray(self.bits[:, rows])

    def weights(self, rows=slice(None)):
        return np.bincount(self.owners[rows], np.abs(self.amplitudes[rows]) ** 2, self.count)

    def apply(self, op):
        *controls, target = (qubit.x for qubit in op.qubits)
        if isinstance(op.gate, cirq.ResetChannel):
            self.measure(target)
            self.bits[target] = False
        elif op.gate in (cirq.X, cirq.CNOT, cirq.TOFFOLI):
            self.bits[target] ^= self.bits[controls].all(axis=0)
        elif op.gate == cirq.CZ:
            self.amplitudes[self.bits[[*controls, target]].all(axis=0)] *= -1
        else:
            assert not controls
            self.matrix(target, cirq.unitary(op))

    def matrix(self, qubit, matrix):
        old = self.bits[qubit].astype(int)
        if not matrix[0, 1]:
            self.amplitudes *= matrix[old, old]
            return
        self.bits[qubit] = False
        used = np.flatnonzero(self.bits.any(axis=1))
        keys = sum((self.bits[k] * self._salts[k] for k in used), self.owners * self._salts[-1])
        _, firsts, pairs = np.unique(keys, return_index=True, return_inverse=True)
        halves = np.zeros((2, len(firsts)), dtype=complex)
        halves[old, pairs] = self.amplitudes
        values, places = np.nonzero(np.abs(halves := matrix @ halves) > 1e-12)
        self._keep(firsts[places])
        self.amplitudes, self.bits[qubit] = halves[values, places], values

    def measure(self, qubit):
        if not self.bits[qubit].any():
            return np.zeros(self.count, dtype=bool)
        found = self.rng.random(self.count) * self.weights() < self.weights(self.bits[qubit])
        self._keep(self.bits[qubit] == found[self.owners])
        self.amplitudes /= np.sqrt(self.weights())[self.owners]
        return found

    def pauli_noise(self, qubit, channel, p):
        if not (struck := self.rng.binomial(self.count, p)):
            return
        kinds = np.full(self.count, -1)
        chosen = self.rng.choice(self.count, struck, replace=False)
        kinds[chosen] = self.rng.choice(3, struck, p=PAULI_CHANCES[channel])
        kinds = kinds[self.owners]  # 0 is X, 1 is Y and 2 is Z
        self.amplitudes[(kinds > 0) & self.bits[qubit]] *= -1
        self.bits[qubit] ^= (kinds == 0) | (kinds == 1)

    def vectors(self, qubits):
        """Each trajectory's amplitudes on the first qubits, once the others are all 0."""
        assert not self.bits[qubits:].any()
        vectors = np.zeros((self.count, 2**qubits), dtype=complex)
        vectors[self.owners, 2 ** np.arange(qubits)[::-1] @ self.bits[:qubits]] = self.amplitudes
        return vectors
