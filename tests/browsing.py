"""A reader's visit to a folder of pages, which notes every fault that it meets."""

import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

PHONE, LAPTOP = {"width": 360, "height": 740}, {"width": 1280, "height": 720}
PROJECTOR = {"width": 1920, "height": 1080}

INSPECT = r"""async () => {
  await window.MathJax?.startup?.promise;
  const all = (selector) => [...document.querySelectorAll(selector)];
  const prose = (document.querySelector("article") ?? document.body).cloneNode(true);
  prose.querySelectorAll("pre, code, script, style, .math").forEach((node) => node.remove());
  const raw = prose.textContent.match(/\$\$|\$[^$\s]*[\\_^][^$]*\$|\\[a-zA-Z]{3,}|:::/g) ?? [];
  const undrawn = (math) =>
    !math.querySelector("mjx-container svg") || math.querySelector('[data-mjx-error], [fill="red"]');
  const images = (isBad) => all("img").filter(isBad).map((image) => image.src.slice(0, 200));
  const spare = document.documentElement.scrollWidth - document.documentElement.clientWidth;
  return {
    faults: [
      ...all(".math").filter(undrawn).map((math) => `maths not rendered: ${math.textContent}`),
      ...raw.map((text) => `raw markup in the text: ${text}`),
      ...images((image) => !image.naturalWidth).map((source) => `broken image: ${source}`),
      ...images((image) => !image.alt).map((source) => `no alt text: ${source}`),
      ...(spare > 1 ? [`wider than the screen by ${spare} pixels`] : []),
    ],
    formulas: all(".math").length,
    links: all("a[href]").map((link) => link.href),
    ids: all("[id]").map((node) => node.id),
  };
}"""


@contextmanager
def serve(folder):
    """The address of `folder` on a local port."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as http:
        threading.Thread(target=http.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{http.server_port}"
        finally:
            http.shutdown()


class Visit:
    def __init__(self, browser, root, viewport=PHONE, **options):
        """`root` is the address of a folder. A request for anything outside it is blocked, and is a fault."""
        self.root, self.faults, self.seen = root.rstrip("/") + "/", [], {}
        self.page = browser.new_context(viewport=viewport, **options).new_page()
        self.page.route(lambda url: not url.startswith((self.root, "data:")), self._block)
        self.page.on("pageerror", lambda error: self._note(f"script error: {error}"))
        self.page.on("console", lambda line: line.type == "error" and self._note(f"console: {line.text}"))
        self.page.on("requestfailed", self._failed)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.page.context.close()

    def open(self, name):
        self.page.goto(self.root + name)
        self.seen[self.root + name] = found = self.page.evaluate(INSPECT)
        for fault in found["faults"]:
            self._note(fault)
        return self.page

    def check_links(self):
        """For a folder on disk: each link that is not to the web names a file in it, and an anchor there."""
        for source, found in self.seen.items():
            for link in {
                link for link in found["links"] if not link.startswith(("http", "mailto:", "data:"))
            }:
                target, _, anchor = link.partition("#")
                exists = target.startswith(self.root) and Path(url2pathname(urlsplit(target).path)).is_file()
                if not exists or (
                    anchor and unquote(anchor) not in self.seen.get(target, {"ids": ()})["ids"]
                ):
                    self.faults.append(f"{source.removeprefix(self.root)}: broken link: {link}")

    def _block(self, route):
        self._note(f"outside request: {route.request.url}")
        route.abort()

    def _failed(self, request):
        if request.failure != "net::ERR_ABORTED":  # which only means that we left the page first
            self._note(f"failed to load: {request.url}")

    def _note(self, fault):
        self.faults.append(f"{self.page.url.removeprefix(self.root)}: {fault}")
