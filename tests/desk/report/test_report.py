"""report.html in a real browser with no network."""

import io
import re
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import lvbook
from benchmarks.american_chains import Stock
from book import browser
from lvbook.desk.carry import fates
from lvbook.desk.report import page as report
from lvbook.desk.report.outputs import outputs
from lvbook.market import generated
from lvbook.support.folders import write_together
from lvbook.surface import measures
from tests.support import black_scholes, flat_quotes

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not browser.BROWSER, reason="There is no Chromium or Chrome on the PATH."),
]

ALLOWED = "Not fitted, within the allowance"
PLOTS = ("term-plot", "smile", "misses", "density", "sigma", "map")
MARKUP = '</script><!--<script>window.ran=1</script><img src=x onerror="window.ran=1">\'&amp;{{7*7}}'
CELLS = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
SMALL_TYPE = """() => [...document.querySelectorAll("text, td, th, p, figcaption")]
    .filter(node => node.textContent && parseFloat(getComputedStyle(node).fontSize) < 12).length"""
POINT = """(plot, [x, y]) => {
    const { xaxis, yaxis } = plot._fullLayout;
    return { x: xaxis._offset + xaxis.l2p(x), y: yaxis._offset + (y === null ? yaxis._length / 2 : yaxis.l2p(y)) };
}"""
RANGES = "plot => [...plot._fullLayout.xaxis.range, ...plot._fullLayout.yaxis.range]"
# Both clicks come at once, however busy the machine is.
DOUBLE_CLICK = """area => {
    const { x, y } = area.getBoundingClientRect(), at = { clientX: x + 50, clientY: y + 50, bubbles: true };
    for (const type of ["mousedown", "mouseup", "mousedown", "mouseup"]) area.dispatchEvent(new MouseEvent(type, at));
}"""
IN_ITS_BOX = """row => {
    const [inner, outer] = [row, row.closest(".scrolls")].map(part => part.getBoundingClientRect());
    return document.activeElement.contains(row) && inner.top >= outer.top && inner.bottom <= outer.bottom + 1;
}"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("reports")


@pytest.fixture(scope="module")
def site(folder):
    with browser.serve(folder) as served:
        yield served


@pytest.fixture
def visit(site):
    """Opens the report in a subfolder. Any error in the page, or request for anything else, fails the test."""
    tabs, faults = [], []

    def open_report(name, *view, **options):
        tabs.append(tab := site.tab(*view, **options))
        tab.on("pageerror", lambda error: faults.append(str(error)))
        tab.on("console", lambda message: message.type == "error" and faults.append(message.text))
        tab.on("request", lambda request: re.match("data:|blob:|.*report.html", request.url) or faults.append(request))
        site.open(tab, f"{name}/report")
        return tab

    yield open_report
    for tab in tabs:
        tab.close()
    assert faults == []


def write(folder, quotes, method=None, **options):
    with warnings.catch_warnings(action="ignore", category=lvbook.CalibrationWarning):
        surface = lvbook.calibrate(quotes, method, **options)
    write_together(folder, outputs(surface, quotes))
    return surface


@pytest.fixture(scope="module")
def index(folder):
    """The chain behind the report `index`, its surface, and its one stale quote, a put of 19 May."""
    chain = generated.chain()
    stale = chain.query("expiration == '2026-05-19' and option_type == 'put'").index[12]
    chain.loc[stale, ["bid", "ask"]] += 4
    chain.loc[3, "bid"] = chain.loc[3, "ask"] + 1
    chain.to_csv(folder / "index.csv", index=False)
    return chain, write(folder / "index", lvbook.read_quotes(folder / "index.csv")), chain.loc[stale]


@pytest.fixture(scope="module")
def stock(folder):
    """The chain behind the report `stock`, and its surface. Two puts in the money are too dear, one of them barely."""
    market = Stock(skew=1.0, dividends=tuple((day, 1.0) for day in range(30, 400, 91)))
    chain = market.chain(market.prices())
    puts = chain.query("expiry == '2025-09-19' and kind == 'put' and strike > 104").index
    chain.loc[puts[0], ["bid", "ask"]] += 0.13
    chain.loc[puts[1], ["bid", "ask"]] += 1.0
    return chain, write(folder / "stock", lvbook.read_quotes(chain))


def numbers(cells):
    """Cells as numbers, with NaN for an empty one, and a column for each end of a range."""
    return cells.str.rstrip("%").replace("", "nan").str.split("–", expand=True).astype(float).squeeze(axis=1).to_numpy()


def table(tab, within):
    titles, *rows = tab.locator(f"{within} tr").evaluate_all(CELLS)
    return pd.DataFrame(rows, columns=titles)


def trace(tab, plot, name):
    found = tab.locator(f"#{plot}").evaluate("(plot, name) => plot.data.find(trace => trace.name === name)", name)
    return found and (np.array(found["x"], float), np.array(found["y"], float))


def tip(tab, plot, x, y=None, touch=False):
    """The label that appears when the pointer is at those values of the axes."""
    target = tab.locator(f"#{plot}")
    target.evaluate("plot => plot.scrollIntoView({ block: 'center' })")
    (target.tap if touch else target.hover)(position=target.evaluate(POINT, [x, y]))
    return target.locator(".hovertext").text_content()


def test_it_opens_with_the_verdict_its_rule_and_the_term_structure(index, visit):
    tab = visit("index", "wide")
    assert re.search(r"^Passed.*The rule: .*90%", tab.inner_text("#verdict"), re.DOTALL)
    assert tab.locator("#term-plot").bounding_box()["y"] < 400
    terms = table(tab, "#terms")
    assert list(terms["Expiry"].iloc[[0, -1]]) == ["31 Mar 2026", "16 Mar 2027"]
    np.testing.assert_allclose(terms["ATM vol"].astype(float), 20, atol=0.05)
    forwards = 4000 * np.exp(0.025 * terms["Days"].astype(float) / 365)
    np.testing.assert_allclose(terms["Forward"].astype(float), forwards, atol=0.5)
    assert re.search(r"19 May 2026.*ATM vol (19\.9|20\.0)", tip(tab, "term-plot", (63 / 365) ** 0.5))


def test_every_expiry_can_be_chosen_and_shows_its_own_figures(index, visit):
    (_, surface, _), tab = index, visit("index", "wide")
    for place, maturity in enumerate(surface.maturities):
        tab.select_option("#choice", index=place)
        strike, vol = trace(tab, "smile", "Reprice")
        variance = generated.smile_variance(np.log(strike / 4000) - 0.025 * maturity, maturity)
        np.testing.assert_allclose(vol, 100 * np.sqrt(variance / maturity), atol=0.5)
        level, density = trace(tab, "density", "Density")
        assert np.trapezoid(density, level) == pytest.approx(1, abs=0.02)
        level, sigma = trace(tab, "sigma", "σ")
        np.testing.assert_allclose(sigma, 100 * surface.local_vol(level, maturity), rtol=1e-5)
        assert (trace(tab, "sigma", "90% band")[1] > sigma).all()
    assert tab.is_disabled("#later")
    tab.click("#earlier")
    assert tab.input_value("#choice") == "Tue 15 Sep 2026, 182 days"
    tab.click("#terms >> text=31 Mar 2026")
    assert tab.input_value("#choice") == "Tue 31 Mar 2026, 14 days"
    everything = trace(tab, "smile", "Reprice")[0]
    tab.check("#near")
    assert everything.min() < trace(tab, "smile", "Reprice")[0].min() < 4000


def test_a_stale_quote_is_listed_drawn_below_its_bid_and_told_on_hover(index, visit):
    (_, surface, stale), tab = index, visit("index", "wide")
    listed = table(tab, "[data-reason=suspect]").iloc[0]
    expected = ["19 May 2026", f"{stale.strike:g} put", f"{stale.bid:.2f}", f"{stale.ask:.2f}"]
    assert list(listed[["Expiry", "Option", "Bid", "Ask"]]) == expected
    assert float(listed["Miss"]) == pytest.approx(float(listed["Reprice"]) - stale.bid, abs=0.01)
    tab.click("#worst")
    (strike,), (height,) = trace(tab, "misses", "Missed")
    assert strike == stale.strike and height < -2 and abs(trace(tab, "misses", "Met")[1]).max() <= 1
    for plot in ("smile", "misses"):
        assert re.search(f"put, suspect.*Ask {stale.ask:.2f}.*Bid {stale.bid:.2f}", tip(tab, plot, strike))
    assert "Density 0.00" in tip(tab, "density", 4000) and "90% band" in tip(tab, "sigma", 4000)
    sigma = float(re.search(r"σ ([\d.]+)%", tip(tab, "map", 0.6, 3800))[1])
    assert sigma == pytest.approx(100 * surface.local_vol(3800, 0.36), abs=0.5)


def test_each_dropped_quote_can_be_found_under_its_reason_and_the_files_are_linked(index, visit, folder):
    (chain, *_), tab = index, visit("index", "wide")
    found = {}
    for group in tab.locator("#dropped details").all():
        reason = group.get_attribute("data-reason")
        assert fates.REASONS[reason] in group.inner_text()
        group.locator("summary").click()
        group.locator("table").wait_for()
        if group.locator("button").is_visible():
            group.locator("button").click()
        found[reason] = table(tab, f"[data-reason='{reason}']")
    assert sum(map(len, found.values())) == len(chain) - len(pd.read_csv(folder / "index" / "fit.csv"))
    assert list(found["crossed"]["Row"]) == ["5"]
    rows = pd.concat(found.values())
    np.testing.assert_allclose(rows["Ask"].astype(float), chain["ask"][rows["Row"].astype(int) - 2])
    links = {link.get_attribute("href") for link in tab.locator("#files a").all()}
    assert links | {"report.html"} == {path.name for path in (folder / "index").glob("[!.]*")}


def test_it_fits_a_phone_and_a_tap_shows_values(index, visit):
    tab = visit("index", "phone", has_touch=True, is_mobile=True)
    assert tab.evaluate("document.documentElement.scrollWidth") == 390 and tab.evaluate(SMALL_TYPE) == 0
    for plot in PLOTS:
        assert tab.locator(f"#{plot}").evaluate("plot => plot._fullLayout.xaxis._length") > 270
    assert "Bid" in tip(tab, "smile", 4000, touch=True)
    tip(tab, "sigma", 4000, touch=True)
    assert tab.locator("#choice").bounding_box()["y"] == pytest.approx(0, abs=20)


def test_the_figures_follow_a_change_of_width_and_of_theme(index, visit):
    def brightness(plot):
        pixels = np.asarray(Image.open(io.BytesIO(tab.locator(f"#{plot}").screenshot())).convert("L"))
        return np.median(pixels), pixels.min(), pixels.max()

    tab = visit("index", "wide", "light")
    paper, darkest, _ = brightness("smile")
    assert paper > 240 and darkest < 90
    tab.emulate_media(color_scheme="dark")
    tab.set_viewport_size({"width": 390, "height": 800})
    tab.wait_for_function("() => document.documentElement.scrollWidth === 390")
    for plot in PLOTS[:-1]:
        paper, _, lightest = brightness(plot)
        assert paper < 60 and lightest > 180


def test_text_from_the_user_stays_text(chain_quotes, folder, visit):
    options = chain_quotes.chain.options.assign(file=MARKUP)
    chain = replace(chain_quotes.chain, notes=(MARKUP,), warnings=(MARKUP,), options=options)
    write(folder / "text", replace(chain_quotes, name=MARKUP, chain=chain))
    tab = visit("text")
    tab.click("[data-reason='in the money'] summary")
    tab.wait_for_selector("#dropped table")
    assert set(table(tab, "#dropped")["File"]) == {MARKUP}
    for place in ("title", "h1", "#warnings", "#dropped li"):
        assert MARKUP in tab.text_content(place)
    assert tab.evaluate("[window.ran, document.images.length, document.scripts.length]") == [None, 0, 3]
    assert tab.evaluate("document.documentElement.scrollWidth") == 390


def test_american_prices_are_shown_as_quoted(stock, folder, visit):
    chain, _ = stock
    fit = pd.read_csv(folder / "stock" / "fit.csv")
    dearest, tab = fit.loc[fit["premium"].idxmax()], visit("stock", "wide")
    tab.select_option("#choice", index=int(np.searchsorted(fit["maturity"].unique(), dearest.maturity)))
    bid, ask = (f"{dearest[side] + dearest.premium:.2f}" for side in ("bid", "ask"))
    assert dearest.premium > 0.1 and float(bid) in chain.loc[chain["strike"] == dearest.strike, "bid"].round(2).values
    assert re.search(f"Ask {ask}.*Bid {bid}.*Early exercise", tip(tab, "smile", dearest.strike))


def test_a_failed_function_on_prices_with_no_spread_date_or_band(folder, visit):
    write(folder / "function", flat_quotes(vol=0.25), lambda quotes: lambda strike, maturity: 0.3)
    tab = visit("function")
    assert tab.inner_text("#verdict").startswith("FAILED") and "no band" in tab.inner_text("#expiry")
    assert list(table(tab, "#terms")["Expiry"]) == ["91.2 days", "182.5 days", "365 days"]
    assert trace(tab, "sigma", "90% band") is None
    np.testing.assert_allclose(trace(tab, "misses", "Missed")[1], 5, atol=0.05)
    np.testing.assert_allclose(table(tab, "#missed")["Vol points"].astype(float), 5, atol=0.05)


@pytest.mark.parametrize("count", [1, 500])
def test_one_expiry_and_very_many(count, folder, visit):
    maturity = np.linspace(2, 0.02, count)[::-1, None]
    strike = 100 * np.exp(0.2 * maturity**0.5 * np.linspace(-2, 2, 7))
    price = black_scholes(strike, maturity, "call", 0.2, 100)
    quotes = lvbook.Quotes.from_arrays(maturity, strike, "call", price, lvbook.Curves.flat(100.0, 0.0))
    write(folder / str(count), quotes)
    tab = visit(str(count))
    assert tab.locator("#choice option").count() == count
    tab.select_option("#choice", index=count - 1)
    np.testing.assert_allclose(trace(tab, "smile", "Reprice"), [strike[-1], np.full(7, 20)], atol=0.05)
    assert (folder / str(count) / "local_vol.csv").stat().st_size < 10e6


def test_the_prices_and_premiums_are_those_of_the_table(chain_quotes, chain_surface):
    compared = measures.compare(chain_surface, chain_quotes)
    compared.insert(4, "premium", 0.125)
    files = outputs(chain_surface, chain_quotes, compared)
    fit = pd.read_csv(io.StringIO(files["fit.csv"]))
    assert list(fit.columns[-2:]) == ["suspect", "premium"] and (fit["premium"] == 0.125).all()
    assert "<td>0.125</td>" in files["report.html"]


def test_an_older_check_shows_the_figures_that_it_has(chain_quotes, chain_surface):
    def cells(**figures):
        rows = [{"maturity": maturity} | figures for maturity in chain_surface.maturities]
        surface = replace(chain_surface, metrics=chain_surface.metrics | {"by_expiry": rows})
        page = report.page(surface, chain_quotes, measures.compare(surface, chain_quotes)).split('id="check"')[1]
        titles, first = re.findall("<tr>.*?</tr>", page)[:2]
        return dict(zip(re.findall('">(.*?)</th>', titles), re.findall("<td>(.*?)</td>", first), strict=True))

    shown = cells(inside=0.5, within_tick=0.75, unseen=40, unseen_inside=0.925)
    assert shown == {"Inside": "50%", "Within a tick": "75%", "Not fitted": "40", ALLOWED: "92.5%"}
    assert cells(inside=None) == {}


@pytest.mark.parametrize("name", ["index", "stock"])
def test_the_term_structure_is_the_surfaces_and_each_range_has_its_name(name, request, visit):
    terms, tab = request.getfixturevalue(name)[1].term_structure(), visit(name, "wide")
    shown = table(tab, "#terms")
    expected = {"Days": 365 * terms["maturity"], "Forward": terms["forward"], "Skew": terms["atm_skew"]}
    for title, column in {"ATM vol": "atm_vol", "Var swap": "variance_swap", "Local vol": "mean_local_vol"}.items():
        expected[title] = 100 * terms[column]
        np.testing.assert_allclose(trace(tab, "term-plot", title)[1][-len(terms) :], expected[title])
        if f"{column}_low" in terms:
            expected[f"{title}, 90% range"] = 100 * terms[[f"{column}_low", f"{column}_high"]]
    assert set(shown) == {"Expiry", *expected}
    for title, values in expected.items():
        np.testing.assert_allclose(numbers(shown[title]), values, atol=0.0051, err_msg=title)
    tab.select_option("#choice", index=0)
    assert "90% range {:.2%} to {:.2%}".format(*terms.loc[0, ["atm_vol_low", "atm_vol_high"]]) in tab.inner_text(
        "#facts"
    )


def test_the_market_of_an_index_is_the_one_that_made_its_quotes(index, visit):
    tab = visit("index")
    facts = dict(zip(*(tab.locator(f"#market-facts {tag}").all_inner_texts() for tag in ("dt", "dd")), strict=True))
    assert facts.pop("Spot") == "4000" and facts.pop("Cash dividends").startswith("None")
    rates = {title: float(text.split("%")[0]) for title, text in facts.items()}
    assert rates == pytest.approx({"Rate": 4, "Carry": 2.5, "Yield": 1.5}, abs=0.05)
    assert "first guess" not in tab.inner_text("body")


def test_the_market_of_a_stock_is_the_final_one_and_no_first_guess_passes_for_it(stock, folder, visit):
    (_, surface), tab = stock, visit("stock", "wide")
    curves, maturity = surface.curves, surface.maturities
    shown, paid = table(tab, "#curves"), table(tab, "#dividends")
    np.testing.assert_allclose(
        numbers(shown["Rate"]), -100 * np.log(surface.discount(maturity)) / maturity, atol=0.0051
    )
    assert f"{surface.metrics['rate']:.2%}" in tab.inner_text("#market-facts")
    np.testing.assert_allclose(numbers(paid["Amount"]), curves.cash, rtol=1e-3)
    written = pd.read_csv(folder / "stock" / "curves.csv", parse_dates=["date"])["date"].dropna()
    assert list(pd.to_datetime(paid["Ex-date"])) == list(written)
    assert list(paid["Before the last expiry"]).count("yes") == 4 < len(paid)
    np.testing.assert_allclose(numbers(shown["Cash dividends"]), [0, 1, 1, 2, 3, 4], atol=0.3)
    risky = surface.forward(maturity) - curves.floor(maturity)
    growth = 100 * np.log(risky[1:] / risky[0]) / (maturity[1:] - maturity[0])
    np.testing.assert_allclose(numbers(shown["Carry"])[1:], growth, atol=0.0051)
    figures = [note for note in tab.locator("#dropped li").all_inner_texts() if re.search(r"\d\.\d", note)]
    assert len(figures) == 2 and all(note.startswith("A first guess only") for note in figures)


def test_the_quotes_in_the_money_are_listed_and_counted_with_and_without_the_allowance(stock, visit):
    (chain, surface), tab = stock, visit("stock", "wide")
    far, near = (table(tab, f"[data-reason='not fitted, {why}']") for why in ("and missed", "within the allowance"))
    dear = chain.query("expiry == '2025-09-19' and kind == 'put' and strike > 104")
    assert list(far["Option"]) == [f"{dear['strike'].iloc[1]:g} put"] and numbers(far["Bid"]) == dear["bid"].iloc[1]
    assert f"{dear['strike'].iloc[0]:g} put" in list(near["Option"])
    price = surface.price(dear["strike"].iloc[1], "2025-09-19", "put")
    assert numbers(far["Reprice"]) == pytest.approx(price, abs=0.001)
    assert numbers(far["Miss"]) == pytest.approx(price - dear["bid"].iloc[1], abs=0.01)

    checked = table(tab, "#check").set_index("Expiry")
    for title, listed in ((ALLOWED, far), ("Not fitted, inside", pd.concat([far, near]))):
        outside = listed["Expiry"].value_counts().reindex(checked.index, fill_value=0)
        np.testing.assert_allclose(
            numbers(checked[title]), 100 - 100 * outside / numbers(checked["Not fitted"]), atol=0.1
        )
    tab.click("[data-reason='not fitted, and missed'] a")
    assert list(table(tab, "#chain")["Status"]).count("not fitted, and missed") == 1


@pytest.mark.parametrize("name", ["index", "stock"])
def test_each_expirys_table_is_fit_csv_and_adds_up_to_its_check(name, request, folder, visit):
    request.getfixturevalue(name)
    fit, tab = pd.read_csv(folder / name / "fit.csv"), visit(name)
    checked = table(tab, "#check")
    for place, (_, rows) in enumerate(fit.sort_values("strike").groupby("maturity")):
        tab.select_option("#choice", index=place)
        shown = table(tab, "#chain").query("not Status.str.startswith('not fitted')")
        assert list(shown["Option"]) == [f"{row.strike:g} {row.kind}" for row in rows.itertuples()]
        for title, column in {"Bid": "bid", "Ask": "ask", "Reprice": "repriced"}.items():
            np.testing.assert_allclose(numbers(shown[title]), rows[column] + rows["premium"], atol=0.00051)
            np.testing.assert_allclose(numbers(shown[f"{title} vol"]), 100 * rows[f"{column}_vol"], atol=0.0051)
        assert numbers(checked["Quotes"])[place] == len(shown)
        assert numbers(checked["Inside"])[place] == pytest.approx(100 * (shown["Miss"] == "").mean(), abs=0.1)


def test_the_worst_button_goes_where_the_verdict_points(folder, visit):
    """The first expiry has more misses, all under a tick. The second has the only large one."""
    exact = flat_quotes(vol=0.25)
    first, second = (np.flatnonzero(exact.maturity == maturity) for maturity in np.unique(exact.maturity)[:2])
    bid = np.floor(100 * exact.price) / 100 - 0.01
    bid[first[:5]] = np.ceil(100 * exact.price[first[:5]]) / 100
    bid[second[3]] += 0.3
    quotes = replace(exact, bid=bid, ask=bid + 0.05, price=bid + 0.025)
    write(folder / "worst", quotes, lambda quotes: lambda strike, maturity: 0.25)
    tab = visit("worst")
    tab.click("#worst")
    assert "The worst expiry, at 91.2 days" in tab.inner_text("#verdict") and tab.input_value("#choice") == "91.2 days"


def assert_shows(tab, surface, date):
    """The address, the selector, the figures and the table are all of one expiry."""
    tab.wait_for_function("key => document.querySelector('#choice :checked')?.dataset.key === key", arg=date)
    tab.evaluate("window.lvbookFigures.then(() => {})")
    _, lowest, highest = surface.quoted[surface.maturities == surface.years(date)][0]
    assert f"expiry={date}" in tab.url and f"Forward {surface.forward(date):.2f}" in tab.inner_text("#facts")
    assert list(trace(tab, "smile", "Reprice")[0][[0, -1]]) == [lowest, highest]
    assert table(tab, "#chain")["Option"][0] == f"{lowest:g} put"


@pytest.mark.parametrize(("width", "scheme"), [("wide", "file"), ("phone", "http")])
def test_back_reload_and_links_agree_on_the_expiry(index, site, folder, width, scheme):
    surface, address = index[1], folder.as_uri() if scheme == "file" else site.address
    with site.browser.new_page(viewport={"width": browser.WIDTHS[width], "height": 800}) as tab:
        tab.goto(f"{address}/index/report.html")
        tab.click("#worst")
        tab.click("#files >> text=metrics.json")
        tab.wait_for_url("**/metrics.json")
        tab.go_back()
        assert_shows(tab, surface, "2026-05-19")
        tab.click("#check >> text=15 Sep 2026")
        tab.click("nav >> text=Missed")
        tab.reload()
        assert_shows(tab, surface, "2026-09-15")
        tab.go_back()
        tab.go_back()
        assert_shows(tab, surface, "2026-05-19")
        tab.goto(tab.locator("#terms a").last.evaluate("link => link.href"))
        assert_shows(tab, surface, "2027-03-16")
        tab.check("#near")
        tab.reload()
        assert tab.is_checked("#near")
        tab.goto(f"{address}/index/report.html?expiry=1999-01-01")
        assert tab.input_value("#choice") == "Tue 21 Apr 2026, 35 days"


def test_a_double_click_returns_to_the_axes_of_the_chosen_expiry(index, visit):
    tab = visit("index", "wide")
    tab.select_option("#choice", index=5)
    for name in ("smile", "sigma"):
        plot = tab.locator(f"#{name}")
        plot.evaluate("plot => plot.scrollIntoView({ block: 'center' })")
        whole, box = plot.evaluate(RANGES), plot.bounding_box()
        tab.mouse.move(box["x"] + 200, box["y"] + 100)
        tab.mouse.down()
        tab.mouse.move(box["x"] + 300, box["y"] + 200, steps=3)
        tab.mouse.up()
        tab.wait_for_function(f"([plot, whole]) => ({RANGES})(plot)[0] > whole[0]", arg=[plot.element_handle(), whole])
        zoomed = plot.evaluate(RANGES)
        plot.locator(".nsewdrag").evaluate(DOUBLE_CLICK)
        tab.wait_for_function(f"([plot, was]) => ({RANGES})(plot)[0] < was[0]", arg=[plot.element_handle(), zoomed])
        assert plot.evaluate(RANGES) == pytest.approx(whole, rel=1e-3)


def test_a_table_fits_a_wide_screen_and_on_a_phone_says_that_it_scrolls(stock, visit):
    boxes = """() => [...document.querySelectorAll(".scrolls")]
        .map(box => [box.scrollWidth > box.clientWidth + 1, box.nextElementSibling.textContent.includes("sideways")])"""
    tab = visit("stock", "wide")
    browser.next_frame(tab)
    assert not np.any(tab.evaluate(boxes))
    tab.set_viewport_size({"width": 390, "height": 800})
    tab.wait_for_function("() => document.documentElement.scrollWidth === 390")
    browser.next_frame(tab)
    cut, said = np.transpose(tab.evaluate(boxes))
    assert cut.any() and list(cut) == list(said)


def test_the_keyboard_reaches_every_strike_of_an_expiry(index, visit):
    tab = visit("index")
    tab.focus("#near")
    tab.keyboard.press("Tab")
    for key, row in (("Home", "first"), ("End", "last")):
        tab.keyboard.press(key)
        tab.wait_for_function(IN_ITS_BOX, arg=tab.locator(f"#chain tbody tr:{row}-child").element_handle())


def test_futures_have_a_rate_and_no_carry(chain_quotes, chain_surface):
    surface = replace(chain_surface, metrics=chain_surface.metrics | {"underlying": "future"})
    page = report.page(surface, chain_quotes, measures.compare(surface, chain_quotes))
    assert re.findall("<dt>(.*?)</dt>", re.search('id="market-facts">(.*?)</dl>', page, re.DOTALL)[1]) == [
        "Nearest future",
        "Rate",
    ]
