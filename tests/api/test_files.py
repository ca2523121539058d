import os
import subprocess
import sys

import pytest

from cfduplex import _files


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    def rows():
        yield [1]
        raise KeyboardInterrupt

    path = tmp_path / "table.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt):
        _files.write_csv(path, ["a"], rows())
    assert (path.read_text(), os.listdir(tmp_path)) == ("old", ["table.csv"])


def test_a_link_stays_a_link(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "target")
    with _files.replacing(tmp_path / "link") as file:
        file.write(b"new")
    assert (tmp_path / "target").read_bytes() == b"new"


def test_an_error_names_the_users_file(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent/table\.csv"):
        _files.write_csv(tmp_path / "absent" / "table.csv", ["a"], [])


def test_formulas_become_text_and_numbers_stay_numbers(tmp_path):
    _files.write_csv(tmp_path / "t.csv", ["=a"], [["+1", " -x", "@y", "a-b", -1.5, None]])
    assert (tmp_path / "t.csv").read_text() == "'=a\n'+1,' -x,'@y,a-b,-1.5,\n"


KILLED_WRITER = """
import os, signal, sys
from cfduplex import _files
if sys.argv[2] == "named":
    vars(os).pop("O_TMPFILE", None)
with _files.replacing(sys.argv[1]) as file:
    file.write(bytes(10**6))
    os.kill(os.getpid(), signal.SIGKILL)
"""


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("kind", ["named", "unnamed"])
def test_a_killed_writer_leaves_nothing_for_good(tmp_path, kind):
    subprocess.run([sys.executable, "-c", KILLED_WRITER, tmp_path / "big", kind])
    if kind == "named" or _files._open_unnamed(tmp_path) is None:
        assert len(os.listdir(tmp_path)) == 1
    else:
        assert os.listdir(tmp_path) == []
    _files.write_csv(tmp_path / "big", ["a"], [])
    assert os.listdir(tmp_path) == ["big"]


def test_a_writer_that_is_alive_keeps_its_file(tmp_path, monkeypatch):
    monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    with _files.replacing(tmp_path / "file") as file:
        _files.write_csv(tmp_path / "file", ["other"], [])
        file.write(b"last")
    assert (tmp_path / "file").read_bytes() == b"last"


def test_a_file_is_copied_where_it_cannot_be_linked(tmp_path, monkeypatch):
    def forbidden(*arguments, **options):
        raise PermissionError

    monkeypatch.setattr(os, "link", forbidden)
    _files.write_csv(tmp_path / "file", ["a"], [])
    assert (tmp_path / "file").read_text() == "a\n"
