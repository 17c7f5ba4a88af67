"""A built book in Chromium, served from this machine with the network cut off."""

import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

PROGRAMS = ["chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"]  # the quickest first
BROWSER = next(filter(None, map(shutil.which, PROGRAMS)), None)
# The last flag gives WebGL to a machine with no graphics card.
FLAGS = "disable-quic no-first-run disable-background-networking disable-component-update disable-sync"
FLAGS += " use-angle=swiftshader disable-gpu-compositing enable-unsafe-swiftshader"
WIDTHS, THEMES = {"phone": 390, "wide": 1280}, ("light", "dark")

# The headless shell keeps a mouse in the corner even of a touch screen, and reports it leaving whatever was tapped.
NO_MOUSE = 'addEventListener("mouseout", event => event.clientX || event.clientY || event.stopPropagation(), true)'

CLIPPED_EQUATIONS = """() => [...document.querySelectorAll("div.math")]
    .filter(block => [block, ...block.children].some(node => node.scrollWidth > node.clientWidth + 4))
    .map(block => block.id || block.querySelector("mjx-assistive-mml")?.textContent)"""


class Handler(SimpleHTTPRequestHandler):
    def log_message(self, *_: Any) -> None:
        pass


class Site:
    """A browser, and the address at which it finds the book."""

    def __init__(self, browser: Any, address: str) -> None:
        self.browser, self.address = browser, address

    def tab(self, width: str = "phone", theme: str = "light", **options: Any) -> Any:
        """An empty tab that can reach nothing but the book."""
        tab = self.browser.new_page(viewport={"width": WIDTHS[width], "height": 800}, color_scheme=theme, **options)
        tab.set_default_timeout(120_000)
        tab.route(lambda url: not url.startswith(self.address), lambda route: route.abort())
        if options.get("has_touch"):
            tab.add_init_script(NO_MOUSE)
        return tab

    def open(self, tab: Any, name: str) -> None:
        """Go to a page, and wait for its mathematics and its figures."""
        tab.goto(f"{self.address}/{name}.html")
        tab.evaluate("Promise.all([window.MathJax?.startup?.promise, window.lvbookFigures]).then(() => {})")


def restyle(tab: Any, width: str, theme: str) -> None:
    """Change an open page's width and theme, and skip to the end of whatever then slides or fades."""
    tab.set_viewport_size({"width": WIDTHS[width], "height": 800})
    tab.evaluate("theme => { document.documentElement.dataset.theme = theme }", theme)
    next_frame(tab)
    while tab.evaluate("document.getAnimations().map(change => change.finish()).length"):
        next_frame(tab)


def next_frame(tab: Any) -> None:
    """Wait until the page has been drawn again."""
    tab.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")


@contextmanager
def serve(folder: Path) -> Iterator[Site]:
    """The book in `folder`."""
    from playwright.sync_api import sync_playwright

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server, sync_playwright() as tool:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            browser = tool.chromium.launch(executable_path=BROWSER, args=[f"--{flag}" for flag in FLAGS.split()])
            yield Site(browser, f"http://127.0.0.1:{server.server_port}")
        finally:
            server.shutdown()
