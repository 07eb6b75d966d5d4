import pytest

from schemas.errors import InputError
from schemas.files import read_file, write_files


def test_one_failure_leaves_the_old_files_and_no_litter(tmp_path):
    (tmp_path / "old").write_bytes(b"old")
    with pytest.raises(InputError, match="below: cannot be written"):
        write_files({tmp_path / "old": b"new", tmp_path / "old" / "below": b"new"})
    assert {path.name: read_file(path) for path in tmp_path.iterdir()} == {"old": b"old"}


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match="nothing: cannot be read: No such file"):
        read_file(tmp_path / "nothing")
