"""`compare` on a caller's own quotes, and the runs that it keeps."""

from functools import partial

import numpy as np
import pytest

import lvbook
from lvbook.experiments.fingerprint import fingerprint
from lvbook.support.arrays import rms
from tests.support import black_scholes, flat_quotes


def level(quotes, seed, vol=0.25):
    return lambda strike, maturity: vol + seed / 100


def test_own_quotes_are_scored_on_their_test_set_and_against_the_truth_seed_by_seed():
    quotes = flat_quotes()
    train, test = quotes.select(quotes.strike < 110), quotes.select(quotes.strike >= 110)
    options = {"seeds": [0, 2], "truth": lambda strike, maturity: 0.25, "per_seed": True}
    table = lvbook.compare({"Level": level}, [(train, test), quotes], **options)
    assert list(table["Scored on"]) == ["test quotes"] * 2 + ["fitted quotes"] * 2
    np.testing.assert_allclose(table["Volatility RMSE"], [0, 0.02] * 2, atol=1e-9)
    miss = black_scholes(test.strike, test.maturity, "call", 0.27, 100, 0.03) - test.price
    assert table.loc[(quotes.name, "Level", 2), "Reprice RMSE"] == pytest.approx(rms(miss), rel=0.01)


def test_a_kept_run_is_reused_unless_its_quotes_or_options_change(tmp_path):
    made = []

    def logged(quotes, seed, vol):
        made.append(seed)
        return level(quotes, seed, vol)

    def run(seeds, vol=0.25, kind="call"):
        return lvbook.compare({"A/B": {"method": logged, "vol": vol}}, flat_quotes(kind), seeds=seeds, out=tmp_path)

    assert run([0]).equals(run([0])) and made == [0]
    run([0, 1]), run([0], vol=0.3), run([0], kind="put")
    assert made == [0, 1, 0, 0] and len(list(tmp_path.glob("*.npz"))) == 4


@pytest.mark.slow
def test_an_interrupted_training_resumes_from_its_checkpoint(tmp_path):
    steps = []

    def interrupt(step, surface, losses):
        steps.append(step)
        if len(steps) == 2:
            raise KeyboardInterrupt

    method = {"method": "paper", "profile": "smoke", "iterations": 6, "blocks": 0}
    methods = {"Paper": method | {"callback": interrupt, "callback_every": 2}}
    with pytest.raises(KeyboardInterrupt):
        lvbook.compare(methods, flat_quotes(), out=tmp_path)
    lvbook.compare(methods, flat_quotes(), out=tmp_path)
    assert steps == [2, 4, 6] and len(list(tmp_path.rglob("*.npz"))) == 1


def test_a_fingerprint_follows_code_and_what_it_reads():
    def made(source, **variables):
        exec(source, variables)
        return fingerprint(variables["f"])

    helper = "def g(): return {}\ndef f(q): return lambda k, t: g() * scale"
    marks = [made(helper.format(vol), scale=scale) for vol, scale in [(0.2, 1), (0.2, 1), (0.3, 1), (0.2, np.ones(2))]]
    assert marks[0] == marks[1] and len(set(marks)) == 3
    assert fingerprint(partial(level, vol=0.2)) != fingerprint(partial(level, vol=0.3))
