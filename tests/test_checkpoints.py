"""Runs of the command that share a folder."""

import pytest

import lvbook
from lvbook.cli.checkpoints import RELEASED, with_checkpoint
from lvbook.paper.checkpoint import Checkpoint
from tests.support import flat_quotes, run


def interrupted(folder, name):
    def work(path):
        path.write_text(name)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        with_checkpoint(folder, name, work)


def test_each_run_resumes_and_removes_only_its_own(tmp_path):
    for name in "ab":
        interrupted(tmp_path, name)
    assert with_checkpoint(tmp_path, "c", lambda path: path.exists()) is False
    assert [with_checkpoint(tmp_path, name, lambda path: path.read_text()) for name in "ba"] == ["b", "a"]
    assert not list(tmp_path.glob("checkpoint*"))


def test_the_same_run_twice_at_once_has_two(tmp_path):
    first, second = with_checkpoint(tmp_path, "a", lambda path: (path, with_checkpoint(tmp_path, "a", lambda its: its)))
    assert first != second


def test_a_damaged_one_is_to_be_removed(tmp_path):
    (tmp_path / RELEASED).write_text("half")
    with pytest.raises(lvbook.InputError, match="checkpoint.npz is damaged.*Remove it"):
        with_checkpoint(tmp_path, "a", Checkpoint.load)


@pytest.mark.slow
def test_one_that_a_release_left_resumes_its_own_run_and_outlives_any_other(tmp_path, unchecked):
    flat_quotes().to_frame().to_csv(path := tmp_path / "quotes.csv", index=False)
    left, options = tmp_path / RELEASED, {"profile": "smoke", "collocation": 32, "recipe": "basic"}
    lvbook.calibrate(lvbook.read_quotes(path, 100, 0.03), "paper", checkpoint=left, iterations=5, **options)
    before = left.read_bytes()
    arguments = ["calibrate", path, "--spot", 100, "--rate", 0.03, "--method", "paper", "--out", tmp_path]
    arguments += ["--profile", "smoke", "--collocation", 32, "--iterations", 9]
    assert " 0/9" in run(*arguments, "--seed", 1).stderr and left.read_bytes() == before
    assert " 5/9" in run(*arguments).stderr and not list(tmp_path.glob("checkpoint*"))
