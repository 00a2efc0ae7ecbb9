"""A formula as fixed-point arithmetic. docs/oracles.md has the method.

formula → `expansion` → a polynomial in `factors` → `quantising` → `registers` → `wiring` → gates
"""
