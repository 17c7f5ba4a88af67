import gzip
import os
import sys
import tracemalloc

import openpyxl
import pytest

import lvbook
from lvbook.desk.reader import containers, limits
from tests.desk.reader.chains import TODAY, assert_true, options, plain, saved, zipped

TABLE = plain(options()).assign(date=TODAY)
CSV = TABLE.to_csv(index=False, lineterminator="\n")


def xlsx(path, stray):
    TABLE.to_excel(path, index=False)
    book = openpyxl.load_workbook(path)
    book.active["XFD9000"].number_format = "0.0"  # a format takes no room
    book.active.cell(*stray, "x")
    book.save(path)


def ods(path, stray):
    def row(cells, before=""):
        text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
        return f"<table:table-row>{before}{''.join(map(text.format, cells))}</table:table-row>"

    gap = f'<table:table-row table:number-rows-repeated="{stray[0] - 50}"><table:table-cell/></table:table-row>'
    far = row("x", f'<table:table-cell table:number-columns-repeated="{stray[1] - 1}"/>')
    rows = "".join(row(line.split(",")) for line in CSV.splitlines()) + gap + far
    content = f'<office:document-content><table:table table:name="A">{rows}</table:table></office:document-content>'
    parts = {"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "META-INF/manifest.xml": "<manifest/>"}
    path.write_bytes(zipped(parts | {"content.xml": content}))


@pytest.mark.parametrize("write", [xlsx, ods])
def test_a_stray_cell_is_passed_over_if_near_and_named_if_far(tmp_path, write):
    write(tmp_path / "near.xlsx", (200, 30))
    assert_true(lvbook.read_quotes(tmp_path / "near.xlsx"), 24)
    write(tmp_path / "far.xlsx", (600, 16_384))
    with pytest.raises(lvbook.InputError, match="row 600 and column XFD.*stray"):
        lvbook.read_quotes(tmp_path / "far.xlsx")


@pytest.mark.parametrize("blank", ["\n", " \r\n", ",,,,,\n", '"","",""\n'])
def test_a_spreadsheets_blank_rows_are_no_rows_and_keep_the_numbering(tmp_path, blank):
    (tmp_path / "chain.csv").write_bytes((CSV + blank * 1_048_576 + "The end\n").encode())
    quotes = lvbook.read_quotes(tmp_path / "chain.csv")
    assert_true(quotes, 24)
    assert quotes.dropped["row"].max() == 49 + 1_048_576 + 1


def test_a_flood_of_blank_lines_is_refused_before_it_is_decoded(tmp_path):
    size = 30 * 10**6
    (tmp_path / "chain.gz").write_bytes(gzip.compress(CSV.encode() + b"\n" * size, 1))
    tracemalloc.start()
    try:
        with pytest.raises(lvbook.InputError, match="blank lines.*25 MB"):
            lvbook.read_quotes(tmp_path / "chain.gz")
        assert tracemalloc.get_traced_memory()[1] < 1.9 * size
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("limit", ["MOST_OPTIONS", "MAX_ROWS"])
@pytest.mark.parametrize("form", ["csv", "frame", "xlsx"])
def test_exactly_the_limit_of_rows_is_read_and_one_more_is_not(tmp_path, monkeypatch, limit, form):
    source = saved(tmp_path, TABLE, "A title", "") if form == "csv" else TABLE
    if form == "xlsx":
        TABLE.to_excel(source := tmp_path / "chain.xlsx")
    monkeypatch.setattr(limits, limit, len(TABLE))
    assert_true(lvbook.read_quotes(source), 24)
    monkeypatch.setattr(limits, limit, len(TABLE) - 1)
    with pytest.raises(lvbook.InputError, match="limit"):
        lvbook.read_quotes(source)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda content: zipped({"a.csv": content})])
def test_exactly_the_limit_of_bytes_is_read(tmp_path, monkeypatch, pack):
    for module in (limits, containers):
        monkeypatch.setattr(module, "MAX_BYTES", len(CSV))
    (tmp_path / "chain").write_bytes(pack(CSV.encode()))
    assert_true(lvbook.read_quotes(tmp_path / "chain"), 24)


@pytest.mark.skipif(sys.platform != "linux", reason="Other systems have no such names")
def test_names_that_are_not_utf8_become_text(tmp_path):
    paths = [
        saved(tmp_path, part, name=os.fsdecode(b"\xe9t\xe9%d.csv" % n))
        for n, part in enumerate((TABLE[:16], TABLE[16:]))
    ]
    quotes = lvbook.read_quotes(paths)
    assert quotes.name == r"\xe9t\xe90.csv and 1 more" and r"\xe9t\xe91.csv" in set(quotes.dropped["file"])
    with pytest.raises(lvbook.InputError, match=r"\\xe9t"):
        lvbook.read_quotes(paths[0], sheet="none")
