import errno
import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import lvbook
from lvbook.support import folders
from lvbook.support.files import write_atomic
from tests.support import ROOT

NAMES = ("surface.npz", "fit.csv", "metrics.json")
OLD, NEW = (dict.fromkeys(NAMES, word) for word in ("old", "new"))
MINE = {"notes.txt": "mine"}
MOVES = 1 + 2 * len(NAMES)  # the marker, the old files and the new


def contents(folder):
    return {path.name: path.is_file() and path.read_text() for path in folder.iterdir() if path.name != folders.LOCK}


@pytest.fixture
def folder(tmp_path):
    for name, content in (OLD | MINE).items():
        (tmp_path / name).write_text(content)
    return tmp_path


def fail_at(monkeypatch, owner, name, call, error, after=False):
    real, calls = getattr(owner, name), iter(range(100))

    def failing(*arguments):
        if next(calls) != call:
            return real(*arguments)
        if after:
            real(*arguments)
        raise error

    monkeypatch.setattr(owner, name, failing)


def test_the_set_is_replaced_and_other_files_stay(folder):
    folders.write_together(folder, NEW)
    assert contents(folder) == NEW | MINE


@pytest.mark.parametrize("call", range(len(NAMES)))
def test_a_full_disk_leaves_the_old_set_and_names_the_file(folder, monkeypatch, call):
    fail_at(monkeypatch, os, "fsync", call, OSError(errno.ENOSPC, "No space left on device"))
    with pytest.raises(OSError, match="No space") as caught:
        folders.write_together(folder, NEW)
    assert caught.value.filename == str(folder / NAMES[call]) and contents(folder) == OLD | MINE


@pytest.mark.parametrize("call", range(MOVES))
@pytest.mark.parametrize(
    ("error", "after"), [(KeyboardInterrupt(), False), (KeyboardInterrupt(), True), (OSError(errno.EACCES, ""), False)]
)
def test_a_failure_at_any_move_leaves_the_old_set(folder, monkeypatch, call, error, after):
    fail_at(monkeypatch, Path, "replace", call, error, after)
    with pytest.raises(type(error)):
        folders.write_together(folder, NEW)
    assert contents(folder) == OLD | MINE


def test_at_no_moment_is_there_a_mixed_set_or_an_unmarked_part_of_one(folder, monkeypatch):
    real, seen = Path.replace, []
    monkeypatch.setattr(Path, "replace", lambda *paths: (real(*paths), seen.append(contents(folder))))
    folders.write_together(folder, NEW)
    assert len(seen) == MOVES
    for state in seen:
        present = [state[name] for name in NAMES if name in state]
        assert len(set(present)) < 2 and folders.MARKER in state
        assert NAMES[-1] not in state or len(present) == len(NAMES)


@pytest.mark.slow
def test_a_killed_writer_leaves_a_marker_and_no_lock(folder):
    script = f"""
import os, pathlib, sys
from lvbook.support.folders import write_together
real = pathlib.Path.replace
pathlib.Path.replace = lambda a, b: os._exit(9) if a.name == "new-fit.csv" else real(a, b)
write_together(sys.argv[1], {NEW})
"""
    assert subprocess.run([sys.executable, "-c", script, folder], cwd=ROOT).returncode == 9
    with pytest.raises(lvbook.InputError, match="unfinished"):
        folders.check_finished(folder)
    folders.write_together(folder, NEW)
    assert contents(folder) == NEW | MINE


def test_a_second_writer_waits_for_the_first(folder, monkeypatch):
    real, third = Path.replace, dict.fromkeys(NAMES, "third")
    second = threading.Thread(target=folders.write_together, args=(folder, third))

    def meet_half_way(source, target):
        if source.name == "new-fit.csv" and second.ident is None:
            second.start()
            second.join(0.3)
        return real(source, target)

    monkeypatch.setattr(Path, "replace", meet_half_way)
    folders.write_together(folder, NEW)
    second.join()
    assert contents(folder) == third | MINE


def test_a_folder_in_a_files_place_is_named_and_kept(folder):
    (folder / "report.html").mkdir()
    (folder / "report.html" / "mine").touch()
    for write in (lambda: folders.write_together(folder, NEW | {"report.html": ""}),
                  lambda: write_atomic(folder / "report.html", "")):  # fmt: skip
        with pytest.raises(OSError) as caught:
            write()
        assert caught.value.filename == str(folder / "report.html")
    assert contents(folder) == OLD | MINE | {"report.html": False} and (folder / "report.html" / "mine").exists()
