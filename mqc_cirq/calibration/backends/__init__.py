"""The machines that a calibration takes its counts on: an engine, a Cirq sampler or a device."""
