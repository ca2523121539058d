import io
import subprocess
import sys
import threading

import pytest

from cfduplex import _progress


class Screen(io.StringIO):
    """Standard error of a notebook's cell, which tells when it shows a text."""

    __module__ = "ipykernel.iostream"

    def __init__(self):
        super().__init__()
        self.changed = threading.Condition()

    def write(self, text):
        with self.changed:
            self.changed.notify_all()
            return super().write(text)

    def shows(self, text):
        with self.changed:
            return self.changed.wait_for(lambda: text in self.getvalue(), timeout=8)


def test_a_notebook_sees_the_count_and_a_running_clock(monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := Screen())
    with _progress.progress_bar("work", 10, done=2) as show:
        show(3)
        assert screen.shows("3/10 [00:0")
        assert screen.shows("3/10 [00:02")
        _progress.print_above_bar("a warning")
        show(10)
    assert "\ra warning\n" in screen.getvalue()
    assert "10/10" in screen.getvalue().split("\r")[-1]


def test_short_work_shows_nothing_after_a_delay(capsys):
    with _progress.progress_bar("work", 10, delay_seconds=60) as show:
        show(10)
    assert capsys.readouterr().err == ""


def test_an_error_ends_the_clock():
    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt), _progress.progress_bar("work"):
        raise KeyboardInterrupt
    assert set(threading.enumerate()) <= before


def test_a_run_leaves_no_thread_and_no_start_method(tmp_path):
    code = """
import multiprocessing, threading, cfduplex as cf
for progress in (False, True):
    cf.run_study(cf.Study(drops=2), str(progress), progress=progress)
    assert threading.active_count() == 1, threading.enumerate()
multiprocessing.set_start_method("spawn")
"""
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
