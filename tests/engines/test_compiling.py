"""A bad cache of compiled kernels costs only the time to compile."""

import importlib.util
import sys

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

SOURCE = "from mqc_cirq.engines.compiling import cached\n@cached\ndef twice(x): return 2 * x"


@pytest.fixture
def load_kernel(tmp_path, monkeypatch):
    """Each call gives the kernel as a new process would find it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    (tmp_path / "small_kernel.py").write_text(SOURCE)

    def load():
        spec = importlib.util.spec_from_file_location("small_kernel", tmp_path / "small_kernel.py")
        monkeypatch.setitem(sys.modules, spec.name, module := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module)
        return module.twice

    return load


@pytest.mark.parametrize("content", [b"", b"\x80\x05junk"])
@pytest.mark.parametrize("kind", ["nbi", "nbc"])
def test_a_damaged_cache_is_made_again(tmp_path, load_kernel, kind, content):
    assert load_kernel()(2) == 4
    [path] = tmp_path.rglob(f"*.{kind}")
    path.write_bytes(content)
    for hits in (0, 1):
        assert (kernel := load_kernel())(3) == 6
        assert kernel.stats.cache_hits.total() == hits


def test_a_cache_that_cannot_be_written_is_done_without(load_kernel, monkeypatch):
    def fail(*arguments):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", fail)
    assert load_kernel()(2) == 4
