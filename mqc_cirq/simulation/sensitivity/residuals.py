"""The few further register states that are needed to follow a rotation of a register qubit.

A *class* is a group of points that evolve alike without errors, and its *mean* is their uniform
superposition. The noiseless register stays in the span of the means. A rotation takes it out of
that span, into *residual* states that are orthogonal to it.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

import numpy as np

from mqc_cirq.arrays import Complex, Real
from mqc_cirq.limits import require_memory
from mqc_cirq.sets.classes import Classes, needs_table
from mqc_cirq.sets.table import TableClasses
from mqc_cirq.simulation.sensitivity.generators import register_part, with_probe
from mqc_cirq.simulation.sensitivity.rates import Qubits


class ResidualBasis:
    """An orthonormal basis of the new register states that one coherent error can reach.

    Without errors the register stays in the span of the *means*, the uniform superpositions of each
    of `classes` of points. To second order it leaves that span once and returns once, so these
    states suffice. Each of `sums` is some generators -iH that act together, keyed by their qubits.

    Attributes:
        owners: The class that each basis state lies in.
    """

    def __init__(self, classes: Classes, sums: Iterable[Mapping[Qubits, Complex]]) -> None:
        sums = [{q: turn for q, turn in each.items() if register_part(q)} for each in sums]
        self.owners: list[int] = []
        self._width, self._element = len(classes), cache(self._compressed)
        if not any(sums):  # rotations of the probe alone stay among the means
            return
        if not isinstance(classes, TableClasses):
            raise needs_table("a rotation of a register qubit")
        self._classes = classes
        distinct = {tuple((q, t.tobytes()) for q, t in each.items()): each for each in sums}
        images = [image for rotations in distinct.values() for image in self._images(rotations)]
        # Layer j holds state j of every class, side by side. State 0 is the mean.
        layers = np.zeros((1 + len(images), len(classes.labels)))
        layers[0] = classes.heights[classes.labels]
        self._positions = [[each] for each in range(len(classes))]
        for each in range(len(classes)) if images else ():
            points = np.flatnonzero(classes.labels == each)
            vectors = np.array([image[points] for image in images])
            vectors -= vectors.mean(axis=1, keepdims=True)
            weights, mixtures = np.linalg.eigh(vectors @ vectors.T)
            kept = weights > 1e-12 * max(weights[-1], 1)
            rank, first = int(kept.sum()), len(classes) + len(self.owners)
            layers[1 : 1 + rank, points] = (mixtures[:, kept] / np.sqrt(weights[kept])).T @ vectors
            self.owners += [each] * rank
            self._positions[each] += range(first, first + rank)
        self._layers = layers[: max(map(len, self._positions))]
        self._width = len(classes) + len(self.owners)

    def _images(self, rotations: Mapping[Qubits, Complex]) -> list[Real]:
        """Real vectors that span what the sum of `rotations` makes of the noiseless states.

        `rotations` are generators -iH, keyed by their qubits. To get the spanning set, each vector
        must still be cut into its parts on each class, a group of points that evolve alike.
        """
        classes, length = self._classes, len(self._classes.labels)
        images: dict[Any, Real] = defaultdict(lambda: np.zeros(length))
        for qubits, rotation in rotations.items():
            register, blocks = register_part(qubits), _blocks(rotation, qubits)
            parts = np.array([blocks.real, blocks.imag])
            for part, row, to, column, of in np.argwhere(parts) if register else ():
                # Within one class, the images of two means differ in how far they came.
                labels = [classes.where(classes.labels, register, value) for value in (to, of)]
                offsets = np.zeros((), int) if to == of else labels[1] - labels[0]
                for offset in np.unique(offsets):
                    if (key := (part, row, column, offset)) not in images:
                        needed = 24 * length * (len(images) + 1)
                        require_memory(needed, "following these rotations", "use fewer points")
                    image = classes.where(images[key], register, to)
                    image += parts[part, row, to, column, of] * (offsets == offset)
        return [image / abs(image).max() for image in images.values() if image.any()]

    def _compressed(self, qubits: Qubits, to: int, of: int) -> Real:
        """The operator |to⟩⟨of| on the register's `qubits`, as a matrix in the reduced basis.

        That basis has each class of points' uniform superposition, and then the states that errors
        reach.
        """
        if not qubits:
            return np.eye(self._width)
        classes, matrix = self._classes, np.zeros((self._width, self._width))
        new, old = (classes.where(classes.labels, qubits, value) for value in (to, of))
        pairs = (new * len(classes) + old).ravel()
        # Narrow integers sort in linear time.
        order = np.argsort(pairs.astype(np.min_scalar_type(len(classes) ** 2)), kind="stable")
        sides = {
            value: np.array([classes.where(x, qubits, value).ravel()[order] for x in self._layers])
            for value in {to, of}
        }
        counts = np.bincount(pairs)
        ends = np.cumsum(counts)
        for pair in np.flatnonzero(counts):
            rows, columns = (self._positions[each] for each in divmod(pair, len(classes)))
            points = slice(ends[pair] - counts[pair], ends[pair])
            block = sides[to][: len(rows), points] @ sides[of][: len(columns), points].T
            matrix[np.ix_(rows, columns)] = block
        return matrix

    def matrix(self, qubits: Qubits, rotation: Complex) -> Complex:
        """The generator `rotation` on `qubits`, as a matrix on the probe ⊗ the reduced register.

        The register's basis has each class of points' uniform superposition, and then the states
        that errors reach.
        """
        blocks, matrix = _blocks(rotation, qubits), np.zeros((2, self._width) * 2, complex)
        for row, to, column, of in np.argwhere(blocks):
            element = self._element(register_part(qubits), to, of)
            matrix[row, :, column] += blocks[row, to, column, of] * element
        return matrix.reshape(2 * self._width, -1)


def _blocks(rotation: Complex, qubits: Qubits) -> Complex:
    """A rotation's matrix with the axes new probe, new register qubits, old probe, old qubits."""
    whole = with_probe(rotation, qubits)
    return whole.reshape((2, len(whole) // 2) * 2)
