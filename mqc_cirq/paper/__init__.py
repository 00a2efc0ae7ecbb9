"""The paper, computed afresh. Installed as `mqc_cirq.paper`."""
