"""A processor and its calibration; placement, routing and native gates."""
