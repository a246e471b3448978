import errno
import os

import pytest

from bethe_mps import BetheError, InputError
from bethe_mps.files import atomic


@pytest.fixture
def earlier(tmp_path):
    path = tmp_path / "result.csv"
    path.write_bytes(b"earlier")
    return path


def write(path, *, then_raise=None):
    with atomic.replacing(path) as stream:
        stream.write(b"later")
        if then_raise:
            raise then_raise


@pytest.mark.parametrize(
    ("failure", "seen"),
    [(OSError(errno.ENOSPC, "No space left"), BetheError), (KeyboardInterrupt, KeyboardInterrupt)],
)
def test_failure_keeps_the_earlier_file_and_leaves_no_other(earlier, failure, seen):
    with pytest.raises(seen):
        write(earlier, then_raise=failure)
    assert earlier.read_bytes() == b"earlier"
    assert list(earlier.parent.iterdir()) == [earlier]


def test_links_and_permissions_survive(earlier):
    earlier.chmod(0o640)
    link = earlier.with_name("link.csv")
    link.symlink_to(earlier)
    write(link)
    assert link.is_symlink()
    assert earlier.read_bytes() == b"later"
    assert earlier.stat().st_mode & 0o777 == 0o640


def test_new_file_has_ordinary_permissions_and_any_legal_name(earlier):
    path = earlier.with_name("x" * 250)
    write(path)
    assert path.stat().st_mode == earlier.stat().st_mode


@pytest.mark.parametrize("name", ["missing/a.csv", ".", "pipe", "x" * 300, "a\0b"], ids=range(5))
def test_unwritable_path_is_refused(tmp_path, name):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="cannot write"):
        atomic.writable(tmp_path / name)
