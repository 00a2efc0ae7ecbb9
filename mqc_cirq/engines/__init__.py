"""Simulators behind one interface, `engines.base.Engine`."""
