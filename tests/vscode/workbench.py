"""Drives VS Code's window as a person would: keys, the command palette and the mouse."""

import re
import time
from contextlib import contextmanager
from urllib.parse import quote

PATIENCE = 45  # seconds; only a failing test waits this long

STATUS = '[id="maycall.maycall.maycall.status"]'
HOVER = ".monaco-editor .monaco-hover"
PICKS = ".quick-input-list .monaco-list-row"
NOTIFICATIONS = ".notification-list-item"
CALLS = ".sidebar .customview-tree .monaco-list-row"
WHY = ".part.panel .tree-explorer-viewlet-tree-view"
STEPS = f"{WHY} .monaco-list-row"

CHROMIUM_OPTIONS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


class Workbench:
    def __init__(self, browser, server, folder, **page_options):
        self.server = server
        self.folder = folder
        self.page = browser.new_page(**{"viewport": {"width": 1500, "height": 900}, **page_options})
        self.page.set_default_timeout(PATIENCE * 1000)
        self.page.goto(f"{server.url}/?folder={quote(str(folder))}")
        self.page.locator(".explorer-folders-view .monaco-list-row").first.wait_for()

    def until(self, read, accept=bool, patience=PATIENCE):
        """Polls `read` until its value is accepted, and returns that value."""
        deadline = time.monotonic() + patience
        while not accept(value := read()):
            assert time.monotonic() < deadline, f"last saw {value!r}; {self.texts(NOTIFICATIONS)}"
            self.page.wait_for_timeout(100)
        return value

    def texts(self, selector):
        found = self.page.locator(selector).filter(visible=True).all_inner_texts()
        return [" ".join(text.split()) for text in found]

    def sees(self, selector, wanted, patience=PATIENCE):
        """Waits until `wanted` shows in one of the selector's elements, and returns all of them."""
        return self.until(
            lambda: self.texts(selector), lambda texts: any(wanted in t for t in texts), patience
        )

    def status(self, wanted, patience=PATIENCE):
        return self.sees(STATUS, wanted, patience)[0]

    @contextmanager
    def new_server(self, patience=PATIENCE):
        """What the block does must replace the running server with one that gets ready."""
        before = self.server.language_servers().keys()
        yield
        self.until(
            self.server.language_servers, lambda now: now and not before & now.keys(), patience
        )
        self.status("ready")

    def choose(self, label, patience=PATIENCE):
        """Accepts the row of the open quick pick that has this label."""
        name = self.page.locator(".label-name", has_text=re.compile(rf"^\s*{re.escape(label)}$"))
        self.page.locator(PICKS).filter(has=name).first.click(timeout=1000 * patience)

    def command(self, title):
        """A view that an earlier command opened may take the focus late, and close the palette."""
        self._quick_open(f">{title}")
        try:
            self.choose(title, patience=10)
        except Exception:
            if not self.page.locator(PICKS).first.is_visible():
                self._quick_open(f">{title}")
            self.choose(title)

    def put_cursor(self, file, before):
        """Opens the file with the cursor at the start of the first `before` in it."""
        text = (self.folder / file).read_text()
        lines = text[: text.index(before)].split("\n")
        line, column = len(lines), len(lines[-1]) + 1
        self._quick_open(f"{self.folder / file}:{line}:{column}")
        self.choose((self.folder / file).name)
        self.is_at(file, before)

    def go_to_symbol(self, name):
        self._quick_open(f"#{name}")
        self.choose(name)

    def is_at(self, file, text):
        """Waits until the file's editor shows, with the cursor on the first line with `text`."""
        source = (self.folder / file).read_text()
        line = source[: source.index(text)].count("\n") + 1
        self.until(self.page.title, lambda title: (self.folder / file).name in title)
        self.sees('[id="status.editor.selection"]', f"Ln {line},")

    def hover(self, wanted):
        """Asks until it stays: VS Code closes a hover when late lenses or hints move the text."""

        def show():
            self.command("Show or Focus Hover")
            self.page.wait_for_timeout(1000)
            return " ".join(self.texts(HOVER))

        return self.until(show, lambda text: wanted in text)

    def row(self, rows, label):
        name = self.page.get_by_text(label, exact=True)
        return self.page.locator(rows).filter(has=name).first

    def expand(self, rows, label):
        self.row(rows, label).locator(".monaco-tl-twistie").click()

    def graph(self):
        def find():
            return [frame for frame in self.page.frames if frame.locator("#graph canvas").count()]

        return Graph(self, self.until(find)[0])

    def reset(self):
        self.page.keyboard.press("Escape")
        self.page.keyboard.press("Escape")
        self.command("View: Close All Editors")

    def _quick_open(self, text):
        self.page.keyboard.press("F1")
        self.page.locator(".quick-input-box input").fill(text)


class Graph:
    """The webview paints on a canvas, so Cytoscape is asked what is there, and where."""

    def __init__(self, workbench, frame):
        self.workbench = workbench
        self.frame = frame
        self.canvas = frame.locator("#graph")

    def ask(self, function, argument=None):
        return self.canvas.evaluate(f"(e, a) => ({function})(e._cyreg.cy, a)", argument)

    def edges(self):
        rows = self.ask(
            "cy => cy.edges().map(e => [e.source().data('label'), e.target().data('label'),"
            " e.style('line-style')])"
        )
        return {(source, target): style for source, target, style in rows}

    def has_edge(self, source, target):
        return self.workbench.until(self.edges, lambda edges: (source, target) in edges)

    def click(self, label, times=1):
        position = self.ask(
            "(cy, label) => cy.nodes().filter(n => n.data('label') == label).renderedPosition()",
            label,
        )
        self.canvas.click(position=position, click_count=times, delay=20)
