import subprocess
import sys

import cirq
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from mqc_cirq import CubePhase, InputError, PrepareGrid, Reflection
from mqc_cirq.circuits.cubes import cube_mask
from mqc_cirq.circuits.oracles.arithmetic import AddPolynomial
from mqc_cirq.circuits.reversible.adders import Add, FullAdder
from mqc_cirq.circuits.reversible.base import AND, CLEAR_AND
from mqc_cirq.circuits.reversible.comparator import LessThan
from mqc_cirq.circuits.reversible.lookup import Lookup
from mqc_cirq.circuits.reversible.products import AddProducts

ANGLE = sympy.Symbol("tau_1") * (sympy.Symbol("Omega") + 0.25) * sympy.pi / 3
GATES = [
    CubePhase(3, ("01-", "1-0"), 0.7),
    CubePhase(2, ["--"], np.float64(0.3), "all"),
    CubePhase(2, ("1-",), ANGLE),
    PrepareGrid((3, np.int64(2))),
    PrepareGrid((5,), inverted=True),
    Reflection((3,), (0.4,)),
    Reflection([3], [0.4, ANGLE]),
    LessThan(2, 3),
    Lookup(np.array([0, 1, 1, 0]), 1),
    AddPolynomial(1, 2, ((0, 1), (1, 2))),
    AND,
    CLEAR_AND,
    FullAdder(),
    Add(3, (0, 1)),
    AddProducts(2, 2, (((0, 1), 1), ((1,), 2)), 1, inverted=True),
]


@pytest.mark.parametrize("gate", GATES, ids=lambda gate: type(gate).__name__)
def test_cirqs_protocols(gate):
    setup = "import cirq, mqc_cirq, sympy\nimport numpy as np"
    cirq.testing.assert_implements_consistent_protocols(gate, setup_code=setup)
    cirq.testing.assert_json_roundtrip_works(gate)
    assert hash(cirq.read_json(json_text=cirq.to_json(gate))) == hash(gate)


def test_a_new_process_reads_the_gates():
    script = "import sys, cirq, mqc_cirq; print(cirq.read_json(sys.stdin))"
    text = cirq.to_json(GATES[3])
    run = subprocess.run([sys.executable, "-c", script], input=text, capture_output=True, text=True)
    assert run.stdout == "mqc_cirq.PrepareGrid(shape=(3, 2), inverted=False)\n"


@given(st.lists(st.text("01-", min_size=4, max_size=4), max_size=4))
def test_cubes_are_refused_exactly_if_they_overlap(cubes):
    if sum(2 ** cube.count("-") for cube in cubes) > cube_mask(cubes, 4).sum():
        with pytest.raises(InputError, match="overlap"):
            CubePhase(4, cubes, 1.0)
    else:
        assert CubePhase(4, cubes, 1.0).cubes == tuple(cubes)


@pytest.mark.parametrize("cube", ["0", "0x", 3])
def test_a_misspelt_cube_is_refused(cube):
    with pytest.raises(InputError, match="is no cube"):
        CubePhase(2, (cube,), 1.0)
