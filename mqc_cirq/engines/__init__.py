"""Simulators behind one interface, `engines.base.Simulator`."""
