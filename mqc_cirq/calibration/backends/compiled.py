"""Taking counts on a compiled experiment. Every scan is a sweep of its own circuit's symbols."""

from collections.abc import Sequence

import cirq
import numpy as np

from mqc_cirq.arrays import Real
from mqc_cirq.calibration.tuning.response_surface import Values
from mqc_cirq.hardware.analysis.shots import Shots
from mqc_cirq.hardware.experiment import Experiment
from mqc_cirq.hardware.run.jobs import variants
from mqc_cirq.hardware.run.sending import Sender


class CompiledMachine:
    """Runs a compiled experiment on a sampler, at values of its symbols that the caller chooses.

    Attributes:
        spent: The number of shots so far.
    """

    def __init__(self, experiment: Experiment, sender: Sender) -> None:
        self._experiment, self._sender, self.spent = experiment, sender, 0

    def shares(self, settings: Sequence[Values], shots: int, step: int) -> Real:
        """At each of `settings` of the symbols, the share of `shots` that succeed as far as `step`.

        In such a shot every step up to that one decays, and the register is measured in the set of
        `step`. For the last step it must be a minimiser. An earlier step's resonance shows in this
        share even while the later ones are off resonance, and its false decays do not.
        """
        about = self._experiment.manifest
        signed, threshold = about.goal.signed, about.steps[step - 1].threshold
        marked = [
            index
            for index, value in enumerate(about.values)
            if value is not None and signed(value) <= signed(threshold)
        ]
        wanted = about.minimizers if step == len(about.steps) else marked
        patterns = [about.heralded_bits(index, step) for index in wanted]
        later = about.probes[step:]
        measurements = [*about.probes[:step], *about.register_qubits, *later]
        sweep = list(map(cirq.ParamResolver, settings))
        [results] = self._sender.send([*variants(self._experiment, shots, sweep, None, None, 0)])
        self.spent += shots * len(settings)
        # Shots beyond the engine's limit come back as further passes through the settings.
        each = (Shots(results[k :: len(settings)], measurements) for k in range(len(settings)))
        return np.array([found.count(patterns) / found.counts.sum() for found in each])
