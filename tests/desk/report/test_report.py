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

PLOTS = ("term-plot", "smile", "misses", "density", "sigma", "map")
MARKUP = '</script><!--<script>window.ran=1</script><img src=x onerror="window.ran=1">\'&amp;{{7*7}}'
CELLS = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
SMALL_TYPE = """() => [...document.querySelectorAll("text, td, th, p, figcaption")]
    .filter(node => node.textContent && parseFloat(getComputedStyle(node).fontSize) < 12).length"""
POINT = """(plot, [x, y]) => {
    const { xaxis, yaxis } = plot._fullLayout;
    return { x: xaxis._offset + xaxis.l2p(x), y: yaxis._offset + (y === null ? yaxis._length / 2 : yaxis.l2p(y)) };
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
    assert links | {"report.html"} == {path.name for path in (folder / "index").iterdir()}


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


def test_american_prices_are_shown_as_quoted(folder, visit):
    stock = Stock()
    chain = stock.chain(stock.prices())
    write(folder / "stock", lvbook.read_quotes(chain))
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


def test_the_term_structure_shows_the_figures_that_the_check_has(chain_quotes, chain_surface):
    def cells(**figures):
        rows = [{"maturity": maturity} | figures for maturity in chain_surface.maturities]
        surface = replace(chain_surface, metrics=chain_surface.metrics | {"by_expiry": rows})
        page = report.page(surface, chain_quotes, measures.compare(surface, chain_quotes))
        titles, first = re.findall("<tr>.*?</tr>", page)[:2]
        return dict(zip(re.findall('">(.*?)</th>', titles), re.findall("<td>(.*?)</td>", first), strict=True))

    shown = cells(inside=0.5, within_tick=0.75, unseen=40, unseen_inside=0.925)
    assert [shown[title] for title in ("Within a tick", "Unseen", "Unseen inside")] == ["75.0%", "40", "92.5%"]
    assert not {"Inside", "Within a tick", "Unseen"} & cells(inside=None).keys()
