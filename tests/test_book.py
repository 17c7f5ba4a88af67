"""Every page of the built book, in a real browser with no network, at both widths and in both themes."""

import io
import re
import subprocess
import sys
from functools import cache
from urllib.parse import unquote, urlsplit

import jupytext
import nbformat
import numpy as np
import pytest
from PIL import Image

from book import browser, build, downloads, guard
from book.build import HTML
from tests.support import ROOT

PAGES = build.pages()
OPENING, SYNTHETIC = "book/chapters/01-dupire", "book/chapters/04-synthetic"
PLAIN = "book/bibliography"  # it has no figure, so it opens quickly
pytestmark = [
    pytest.mark.book,
    pytest.mark.skipif(not (HTML / "index.html").exists(), reason="The book is not built. Run make book."),
    pytest.mark.skipif(not browser.BROWSER, reason="There is no Chromium or Chrome on the PATH."),
]

INSPECT = r"""() => {
    const article = document.querySelector("article.bd-article"), prose = article.cloneNode(true);
    prose.querySelectorAll("script, pre, code, .sig .default_value, mjx-container").forEach(node => node.remove());
    const all = selector => [...document.querySelectorAll(selector)];
    return [
        ...all(".math").filter(node => !node.querySelector("mjx-container")).map(node => "math " + node.textContent),
        ...all("mjx-merror").map(node => "math " + node.textContent),
        ...(prose.textContent.match(/\$|\\[a-z(\[]+/g) || []).map(text => "math " + text),
        ...(prose.textContent.match(/\bnan\b|\| --- \|/g) || []).map(text => "output " + text),
        ...(prose.textContent.match(/\{(numref|term|eq|cite:.)\}/g) || []).map(text => "role " + text),
        ...all("img").filter(image => !image.naturalWidth).map(image => "image " + image.src),
        ...all(".cell_output img").filter(image => !image.closest("figure")).map(image => "unnumbered " + image.src),
    ];
}"""

# A figure's type is 10 points, and should be at least 11 pixels high. Only the theme's own images should show.
# The stop after a formula should not be stranded on the next line.
INSPECT_VIEW = """theme => {
    const shown = [...document.querySelectorAll(".lv-panels img")].filter(image => image.checkVisibility());
    const type = image => image.clientWidth / image.style.getPropertyValue("--inches") * 10 / 72;
    const stranded = math => {
        const next = math.nextSibling, stop = new Range();
        if (next?.nodeType != Node.TEXT_NODE || !/^[.,]/.test(next.data) || !math.checkVisibility()) return false;
        stop.setStart(next, 0), stop.setEnd(next, 1);
        return stop.getBoundingClientRect().left < math.getBoundingClientRect().right - 5;
    };
    const stills = [...document.querySelectorAll(".lv-panels")].filter(panels => panels.checkVisibility());
    return [
        ...shown.filter(image => type(image) < 11).map(image => "small " + image.alt),
        ...shown.filter(image => !image.classList.contains("only-" + theme)).map(image => "theme " + image.alt),
        ...stills.filter(panels => !shown.some(image => panels.contains(image))).map(() => "blank figure"),
        ...[...document.querySelectorAll("span.math")].filter(stranded).map(math => "stranded " + math.textContent),
        ...(document.documentElement.scrollWidth > innerWidth + 1 ? ["wider than the screen"] : []),
    ];
}"""

TURNED = "({layout: {scene: {camera: {eye}}}}) => Math.abs(eye.x / eye.y + 1.25 / 1.45) > 0.1"
MARK_IN_VIEW = """() => [...document.querySelectorAll("article .highlighted")].some(mark => {
    const { top, height } = mark.getBoundingClientRect();
    return location.pathname.includes("chapters") && height > 0 && top > 0 && top < innerHeight;
})"""


@pytest.fixture(scope="module")
def site():
    with browser.serve(HTML) as served:
        yield served


@pytest.fixture
def visit(site):
    """Opens a page, by default at phone width, and gives it with the list that collects its errors."""
    tabs, errors = [], []

    def note(message):
        if message.type == "error" and "favicon" not in str(message.location):
            errors.append(message.text)

    def open_page(name, *view, without=None, **options):
        tabs.append(tab := site.tab(*view, **options))
        tab.on("pageerror", lambda error: errors.append(str(error)))
        tab.on("console", note)
        if without:
            tab.route(f"**/{without}", lambda route: route.abort())
        site.open(tab, name)
        return tab, errors

    yield open_page
    for tab in tabs:
        tab.close()


def pixels(locator):
    return np.asarray(Image.open(io.BytesIO(locator.screenshot())).convert("L"), dtype=float)


def view_faults(page, width, theme):
    browser.restyle(page, width, theme)
    clipped = [f"clipped {equation}" for equation in page.evaluate(browser.CLIPPED_EQUATIONS)]
    return [f"{fault} ({width}, {theme})" for fault in page.evaluate(INSPECT_VIEW, theme) + clipped]


@cache
def content(path):
    target = HTML / unquote(path).lstrip("/")
    return target.read_text("utf-8", "replace") if target.is_file() else None


def faults(page):
    found = page.evaluate(INSPECT)
    for link in map(urlsplit, set(page.eval_on_selector_all("a[href]", "links => links.map(link => link.href)"))):
        if link.hostname == "127.0.0.1":
            text = content(link.path)
            if text is None or (link.fragment and f'id="{unquote(link.fragment)}"' not in text):
                found.append(f"link {link.path}#{link.fragment}")
    return found


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_whole(visit, name):
    page, errors = visit(name)
    found = faults(page)
    for view in (("phone", "light"), ("phone", "dark"), ("wide", "dark"), ("wide", "light")):
        found += view_faults(page, *view)
    assert found + errors == []
    text = page.content()
    if "chapters" in name:
        assert page.locator(f'a[href$="_sources/{name}.ipynb"]').count()
        text += content(f"_sources/{name}.ipynb")
    assert not [noise for noise in (str(ROOT), "/tmp/", "site-packages", "it/s]", "WARNING") if noise in text]


def test_the_inspection_finds_each_kind_of_fault(visit):
    page, errors = visit(PLAIN)
    with page.expect_event("pageerror"):
        page.evaluate(
            """() => document.querySelector("article").insertAdjacentHTML("beforeend",
            '<span class="math">x</span><img src="absent.png" onerror="nothing()"><a href="absent.html">x</a>')"""
        )
    assert sorted(fault.split()[0] for fault in faults(page)) == ["image", "link", "math"] and errors


def test_the_inspection_finds_what_a_phone_cannot_show(visit):
    page, _ = visit("book/chapters/02-rescaling")
    page.add_style_tag(content=".lv-panels img { max-width: 150px !important } div.math { font-size: 3rem !important }")
    page.add_style_tag(content=".lv-whole { white-space: normal !important; } span.math { display: block }")
    assert {"small", "clipped", "stranded"} <= {fault.split()[0] for fault in view_faults(page, "phone", "light")}


@pytest.mark.parametrize(("theme", "sign"), [("light", 1), ("dark", -1)])
def test_a_figure_has_ink_that_stands_out_in_each_theme(visit, theme, sign):
    page, _ = visit("book/chapters/02-rescaling", "phone", theme)
    grey = sign * (pixels(page.locator("#fig-scaling img:visible").first) - 128)
    assert np.median(grey) > 80 and np.percentile(grey, 0.1) < -40


@pytest.mark.parametrize("view", [("phone", "dark"), ("wide", "light")], ids="-".join)
def test_dragging_turns_the_surface(visit, view):
    page, errors = visit(OPENING, *view)
    plot = page.locator("#fig-true-vol .lv-surface")
    assert pixels(plot).std() > 10 and not page.locator("#fig-true-vol img:visible").count()
    across, down, _ = middle_of(page, plot)
    page.mouse.move(across, down)
    page.mouse.down()
    for distance in range(15, 105, 15):  # the camera follows frame by frame, and reports where it is on release
        page.mouse.move(across + distance, down)
        browser.next_frame(page)
    page.mouse.up()
    page.wait_for_function(TURNED, arg=plot.element_handle())
    assert errors == []


def middle_of(page, plot):
    """Bring a plot to the middle of the screen, and give its centre and how far the page has then scrolled."""
    plot.evaluate("plot => plot.scrollIntoView({block: 'center', behavior: 'instant'})")
    box = plot.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, page.evaluate("scrollY")


def swipe(page, x, y, right, down):
    device = page.context.new_cdp_session(page)
    for kind, share in [("touchStart", 0), *(("touchMove", step / 4) for step in range(1, 5))]:
        finger = {"x": x + share * right, "y": y + share * down}
        device.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [finger]})
    device.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def test_the_wheel_scrolls_the_page_over_a_surface(visit):
    page, errors = visit(OPENING, "wide")
    x, y, start = middle_of(page, page.locator("#fig-true-vol .lv-surface"))
    page.mouse.move(x, y)
    page.mouse.wheel(0, 200)
    page.wait_for_function("start => scrollY > start + 100", arg=start)
    assert errors == []


def test_a_finger_turns_a_surface_sideways_and_scrolls_the_page_upward(visit):
    page, errors = visit(OPENING, has_touch=True)
    plot = page.locator("#fig-true-vol .lv-surface")
    x, y, start = middle_of(page, plot)
    assert not plot.evaluate(TURNED)
    swipe(page, x, y, 80, 0)
    page.wait_for_function(TURNED, arg=plot.element_handle())
    swipe(page, x, y, 0, -120)
    page.wait_for_function("start => scrollY > start + 50", arg=start)
    assert errors == []


def test_a_dark_page_prints_dark_ink_and_its_still_figures_and_is_dark_again_afterwards(visit):
    page, errors = visit(OPENING, "wide", "dark")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    for part in ("article p", "#fig-true-vol img:visible", "#fig-noise img:visible"):
        grey = pixels(page.locator(part).first)
        assert np.median(grey) > 200 and grey.min() < 100, part
    assert not page.locator(".lv-stage:visible").count()
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert page.evaluate("document.documentElement.dataset.theme") == "dark" and errors == []


@pytest.mark.parametrize(("name", "label"), [(OPENING, "Noise"), (SYNTHETIC, "λ")])
def test_a_slider_moves_both_of_its_panels(visit, name, label):
    page, errors = visit(name, "phone", "dark")
    stage = page.locator(".lv-stage:has(input)").first

    def state():
        lines = stage.locator(".lv-lines").evaluate_all("plots => plots.map(plot => plot.data.map(line => line.y))")
        return [stage.locator("output").inner_text(), *lines]

    stage.locator("input").press("Home")
    before = state()
    stage.locator("input").press("End")
    assert before[0].startswith(f"{label} = ") and len(before) == 3
    assert [old != new for old, new in zip(before, state(), strict=True)] == [True] * 3 and errors == []


def test_each_stop_of_the_lambda_slider_looks_unlike_the_next(visit):
    page, _ = visit(SYNTHETIC)
    stage = page.locator("#fig-synthetic-lambda .lv-stage")
    heights = "plot => plot.data.flatMap(line => line.y.map(y => plot._fullLayout.yaxis.l2p(y)))"
    stops = []
    for stop in range(int(stage.locator("input").get_attribute("max")) + 1):
        stage.locator("input").fill(str(stop))
        stops.append(np.array(stage.locator(".lv-lines").last.evaluate(heights), float))
    assert len(stops) == 5 and abs(np.diff(stops, axis=0)).max(axis=1).min() > 10  # pixels


def test_the_days_of_dax_can_be_compared_on_one_screen_of_a_phone(visit):
    page, _ = visit("book/chapters/05-dax")
    for name in ("fig-paper-6", "fig-dax-changes"):
        assert 200 < page.locator(f"#{name}").bounding_box()["height"] < page.viewport_size["height"]


def test_a_moving_figure_follows_the_theme(visit):
    page, _ = visit(OPENING, "wide", "light")
    plot = page.locator("#fig-noise .lv-lines").first
    light = plot.evaluate("plot => plot.layout.font.color")
    browser.restyle(page, "wide", "dark")
    assert plot.evaluate("plot => plot.layout.font.color") != light


def test_a_moving_figure_fits_its_column_after_the_sidebar_has_slid_in(visit):
    page, errors = visit(OPENING)
    page.add_style_tag(content=".bd-sidebar-primary { transition-delay: 1.5s !important }")
    page.set_viewport_size({"width": browser.WIDTHS["wide"], "height": 800})
    browser.next_frame(page)
    page.wait_for_function("document.getAnimations().every(change => change.playState != 'running')")
    page.wait_for_function(
        """() => [...document.querySelectorAll(".js-plotly-plot")]
        .filter(plot => Math.abs(plot.querySelector(".main-svg").clientWidth - plot.clientWidth) < 2).length == 3""",
        timeout=30_000,
    )
    assert errors == []


def test_the_still_figures_remain_without_plotly(visit):
    page, _ = visit(OPENING, without="plotly.min.js")
    assert all(page.locator(f"#{name} img:visible").count() for name in ("fig-true-vol", "fig-noise"))
    assert not page.locator(".lv-stage").count()


def test_there_is_one_copy_of_plotly():
    assert [path.name for path in HTML.rglob("*.*") if "plotly.js v" in content(str(path.relative_to(HTML)))] == [
        "plotly.min.js"
    ]


def test_each_name_in_the_map_of_the_paper_leads_to_its_description(visit):
    page, _ = visit("book/paper-map")
    unlinked = page.locator("#sections td > p > code, #equations td > p > code").all_inner_texts()
    assert sorted(unlinked) == ['method="price-network"', "strategy", "warm_start"]


@pytest.mark.parametrize("source", build.NOTEBOOKS, ids=lambda path: path.stem)
def test_a_download_has_the_code_that_nbval_ran_and_no_markup_of_the_book(source):
    def cells(notebook, kind):
        return [cell.source for cell in notebook.cells if cell.cell_type == kind]

    notebook = nbformat.reads(content(f"_sources/book/chapters/{source.stem}.ipynb"), 4)
    nbformat.validate(notebook)
    assert cells(notebook, "code") == cells(jupytext.read(source), "code")
    assert not [text for text in cells(notebook, "markdown") if downloads.ROLE.search(text) or ":::" in text]


def test_a_download_runs_under_papermill_outside_the_checkout(tmp_path, tmp_path_factory):
    (tmp_path / "in.ipynb").write_text(content("_sources/book/chapters/benchmarks.ipynb"), "utf-8")
    command = [sys.executable, "-m", "papermill", "in.ipynb", "out.ipynb", "-p", "profile", "smoke"]
    variables = guard.environment(guard.install(tmp_path_factory.mktemp("installed")))
    result = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr[-3000:]


def test_the_search_box_finds_a_chapter(visit):
    page, errors = visit(PLAIN)
    page.locator("button.search-button__button:visible").last.click()
    page.locator("input[name=q]:visible").fill("lemma")
    page.keyboard.press("Enter")
    page.locator("#search-results a", has_text="Rescaling").first.wait_for()
    assert errors == []


@pytest.mark.parametrize("word", ["dupire", "lemma", "residual"])
def test_a_search_preview_is_prose(site, word):
    with site.tab() as page:
        page.goto(f"{site.address}/search.html?q={word}")
        page.get_by_text("Search finished").wait_for()
        page.wait_for_load_state("networkidle")
        previews = page.locator("#search-results p.context").all_inner_texts()
    assert any(word in preview.lower() for preview in previews)
    assert [preview for preview in previews if re.search(r"\.ipynb|\.pdf|\\[a-z(\[]|Show the code", preview)] == []


def test_every_entry_of_the_api_has_a_link_to_its_source(visit):
    page, _ = visit("book/manual/api")
    assert page.locator('dt[id="lvbook.Surface.local_vol"] a[href$="#Surface.local_vol"] .viewcode-link').count()
    assert page.locator("dl.py > dt.sig:not(:has(.viewcode-link))").all_inner_texts() == []


def test_no_description_in_the_api_is_taken_for_a_type(visit):
    """Sphinx reads whatever comes before a colon in a property's first line as its type."""
    page, _ = visit("book/manual/api")
    fields = page.locator("dl.field-list > dt").all_text_contents()
    assert "Parameters:" in fields and "Type:" not in fields


def test_a_copy_button_copies_one_command(visit):
    page, _ = visit("book/manual/install", "wide", permissions=["clipboard-read", "clipboard-write"])
    blocks = page.locator(".highlight-sh, .highlight-powershell")
    assert [text for text in blocks.locator("pre").all_inner_texts() if "\n" in text.strip()] == []
    blocks.filter(has_text="pip install .").first.locator("button.copybtn").click(force=True)
    assert page.evaluate("navigator.clipboard.readText()").strip() == "pip install ."


def test_the_front_page_gives_its_verdict_and_where_to_start_on_a_phones_first_screen(visit):
    page, _ = visit(PAGES[0])
    for words in ("Deep self-consistent learning", "The paper holds up", "Start with"):
        box = page.locator("article p", has_text=words).first.bounding_box()
        assert box["y"] + box["height"] < page.viewport_size["height"], words


def test_the_menu_opens_on_a_phone(visit):
    page, _ = visit(PLAIN)
    page.locator("button.primary-toggle:visible").click()
    page.locator(".bd-docs-nav a:visible", has_text="The scorecard").click(timeout=10_000)
    page.wait_for_url("**/08-scorecard.html")


@pytest.mark.parametrize("width", browser.WIDTHS)
@pytest.mark.parametrize("words", ["the lemma", "rescales lemmas"])
def test_each_search_result_opens_at_the_words_marked(site, width, words):
    with site.tab(width) as page:
        page.goto(f"{site.address}/search.html?q={words}")
        for _ in range(2):  # Sphinx's own marking would serve the first visit alone
            page.locator('#search-results a[href*="02-rescaling"]:not([href*="#"])').first.click()
            page.wait_for_function(MARK_IN_VIEW)
            marked = {word.lower() for word in page.locator("article .highlighted").all_text_contents()}
            assert marked & {"lemma", "lemmas"} and "the" not in marked
            assert not page.locator("mjx-merror, .math .highlighted").count()
            page.go_back()


def test_the_contents_drawer_closes_on_a_tap_and_shows_that_heading(visit):
    page, errors = visit("book/manual/files", has_touch=True)
    for place in (2, 1):
        page.locator("button.secondary-toggle:visible").tap()
        link = page.locator("dialog[open] .toc-h2 > a").nth(place)
        heading = page.locator(f"{link.get_attribute('href')} > h2").element_handle()
        link.tap()
        page.wait_for_function("heading => Math.abs(heading.getBoundingClientRect().top - 100) < 100", arg=heading)
        assert not page.locator("dialog[open]").count()
    assert errors == []


@pytest.mark.parametrize("width", browser.WIDTHS)
def test_a_long_command_is_shown_whole(visit, width):
    page, _ = visit("book/manual/install", width)
    commands = page.locator(".highlight-sh pre, .highlight-powershell pre")
    commands.first.evaluate("pre => pre.append(' --out', ' a/long/path'.repeat(3), '/and/longer'.repeat(12))")
    assert commands.evaluate_all("all => all.filter(pre => pre.scrollWidth > pre.clientWidth).length") == 0


def test_code_that_a_phone_cuts_off_says_that_it_scrolls(visit):
    page, _ = visit("book/manual/files")
    page.wait_for_function(
        """() => {
        const cut = [...document.querySelectorAll(".highlight > pre")].filter(pre => pre.scrollWidth > pre.clientWidth);
        return cut.length && cut.every(pre => getComputedStyle(pre.parentNode, "::after").content.includes("Scroll"));
        }""",
        timeout=30_000,
    )
