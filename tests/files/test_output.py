import pytest

from mqc_cirq import InputError
from mqc_cirq.files.output import make_folder, write_text


@pytest.mark.parametrize("path", [3, None, "a\0b"])
def test_what_is_no_path_is_refused(path):
    with pytest.raises(InputError, match="is no path"):
        write_text(path, "text")
    with pytest.raises(InputError, match="is no path"):
        make_folder(path)
