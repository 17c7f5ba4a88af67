"""A notebook's parameters mean what they say."""

import pytest

from lvbook.display import findings
from lvbook.display.chapter import Chapter
from lvbook.experiments import execute, grid
from lvbook.paper.settings import PROFILES

pytestmark = pytest.mark.filterwarnings("ignore::lvbook.CalibrationWarning")


@pytest.fixture
def tiny(monkeypatch):
    """Runs that take a moment, and Table 2 on one day."""
    monkeypatch.setitem(PROFILES, "smoke", {"iterations": 2, "collocation": 8})
    monkeypatch.setitem(grid.EXPERIMENTS, "table2", grid.select(["table2"], match="*08-07*"))
    monkeypatch.setattr(execute, "SMOKE_PATHS", 100)


@pytest.mark.slow
@pytest.mark.market
def test_a_weight_that_table_2_lacks_is_computed_and_set_beside_runs_of_its_own_size(tiny, tmp_path):
    runs, origin = Chapter("smoke", 1, 0.5, output=str(tmp_path)).experiment("table2")
    assert runs["lambda_dup"].value_counts().to_dict() == {0: 1, 1: 1, 0.5: 1} and "are live runs" in origin
    assert set(runs["profile"]) == {"smoke"}
    live = runs[runs["lambda_dup"] == 0.5]
    assert list(live.iloc[0][["settings.lambda_dup", "settings.seed", "profile"]]) == [0.5, 1, "smoke"]
    assert "<br>" not in findings.judged(live)  # the paper prints nothing to judge it by


@pytest.mark.parametrize(("weight", "tied"), [(0, 1), (1, 1)])
def test_the_papers_weights_need_no_training_and_zero_is_not_compared_with_itself(weight, tied, tmp_path):
    book = Chapter(lambda_dup=weight, output=str(tmp_path))
    assert book.tied == tied and len(book.experiment("table2")[0]) == 18 and not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.market
def test_a_run_that_the_book_does_not_store_is_computed_with_a_warning(tiny, tmp_path):
    with pytest.warns(UserWarning, match="does not store"):
        surface = Chapter(output=str(tmp_path)).stored_surface(grid.Run(grid.DAX[0], profile="smoke"))
    assert surface.metrics["steps"] == 2
