import numpy as np
import pytest

import lvbook
from tests.desk.reader.chains import TODAY, listed, options
from tests.support import run

CALLS = listed(options(spot=98.0).query("kind == 'call'"))


def read(tmp_path, content):
    (tmp_path / "dividends.csv").write_text(content, "utf-8")
    return lvbook.read_quotes(CALLS, 100, 0.05, date=TODAY, dividends=tmp_path / "dividends.csv")


@pytest.mark.parametrize(
    "content",
    [
        "date,amount\n2025-04-15,2.01\n",
        "ZZQ\nEx-Dividend Date;Cash Amount;Payment Date\n15.04.2025;2,01;30.04.2025\n15.01.2025;2;30.01.2025\n",
        "Ex/EFF Date,Type,Cash Amount\n04/15/2030,Cash,$9\n04/15/2025,Cash,$2.01\n",
        "```csv\ndate,amount\n# announced\n2025-04-15,2.01\n```\n",
        "Date,Dividends\n2025-04-15 00:00:00-04:00,2.01\n",
    ],
)
def test_the_forward_drops_by_the_cash_on_the_ex_date(tmp_path, content):
    before, after = read(tmp_path, content).curves.forward(np.array([42, 42.01]) / 365)
    assert before == pytest.approx(100 * np.exp(0.05 * 42 / 365)) and before - after == pytest.approx(2.01, abs=1e-3)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("when,how much\n2025-04-15,2\n", "columns date"),
        ("date,amount\n2025-04-15,-2\n", "Row 2 needs"),
        ("date,amount\n2025-04-15,\n", "Row 2 needs"),
        ("date,amount\n2025-04-15,2%\n", "is a yield"),
        ("date,amount\n2025-04-15,2,5\n", "Row 2 has 3 cells"),
        ("date,amount\n#REF!,2\n", "not a date"),
        ("date,amount\nsoon,2\n", "not a date"),
        ("date,amount\n04/05/2025,2\n", "ambiguous"),
        ("date,amount\n2025-04-15,1\n2025-04-15,1\n", "Row 3 repeats"),
        ("date,amount\n2025-04-15,200\n", "worth 200, and the asset only 100"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(lvbook.InputError, match=message):
        read(tmp_path, content)


@pytest.mark.slow
def test_a_refusal_writes_nothing(tmp_path):
    CALLS.to_csv(tmp_path / "chain.csv", index=False)
    result = run("calibrate", "chain.csv", "--date", TODAY, "--dividends", "none.csv", "--out", "out", cwd=tmp_path)
    assert result.returncode == 2 and "dividends cannot be used" in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["chain.csv"]
