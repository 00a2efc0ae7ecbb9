"""The reproduction of the paper."""

import numpy as np
import pytest
from scipy.linalg import expm
from support import mqc

from mqc_cirq.paper.continuous import paper_path


def test_report(tmp_path):
    claims = mqc("paper", "--out", tmp_path, "--seeds", 1, "--json").json["claims"]
    assert claims["The set sizes and reduction rates (section III)"]
    assert not claims["The gap is Δ (appendix)"]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.count("data:image/png") == len(list(tmp_path.glob("*.png"))) == 12
    assert "F &lt; d" in page
    gaps = np.loadtxt(tmp_path / "gap.csv", delimiter=",", skiprows=1, encoding="utf-8")
    np.testing.assert_allclose(gaps[:, 2], gaps[:, 3], atol=1e-12)


def test_continuous_decay_matches_the_whole_space():
    path, one = paper_path([12, 5, 2, 1]), np.eye(12)
    old, new = (-n / 144 - (1 - n / 12) * np.diag(np.arange(12) < n) for n in (5, 2))
    energies, states = np.linalg.eigh(old)
    alpha = (np.linalg.eigvalsh(new)[0] - 1) / energies[0]
    whole = np.block([[new - one / 2, 0.1 * one], [0.1 * one, alpha * old + one / 2]])
    decayed = expm(-9j * whole)[:12, 12:] @ states[:, 0]
    assert path.decay(2, 0.1, 9) == pytest.approx(np.linalg.norm(decayed) ** 2)


def test_no_seeds_is_refused(tmp_path):
    outcome = mqc("paper", "--out", tmp_path, "--seeds", 0)
    assert outcome.exit_code and "seeds" in outcome.stderr
