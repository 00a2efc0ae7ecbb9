"""From a schedule to an experiment that a device accepts."""
