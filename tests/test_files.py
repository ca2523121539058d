import os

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
