"""Maps in headless Chromium, offline, with Leaflet from node_modules. `open_map` needs both fixtures."""

import shutil
from pathlib import Path

import pytest

NODE_MODULES = Path(__file__).parents[2] / "node_modules"
_VIEW = "document.querySelector('.tflp-map').tflp"


@pytest.fixture(scope="module")  # while Playwright runs, no other test could start an event loop
def chromium():
    api = pytest.importorskip("playwright.sync_api", reason="browser tests need `pip install playwright`")
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("browser tests need `chromium` on the PATH")
    if not (NODE_MODULES / "leaflet").is_dir():
        pytest.skip("browser tests need Leaflet: run `npm ci`")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        yield browser
        browser.close()


@pytest.fixture
def open_map(chromium, tmp_path):
    """`open_map(map)` saves a map and opens it. A script error fails the test."""
    context = chromium.new_context(viewport={"width": 1100, "height": 760}, offline=True)
    opened = []

    def open_(map_, embed=NODE_MODULES):
        path = tmp_path / f"map{len(opened)}.html"
        map_.save(path, embed=embed)
        opened.append(Tab(context.new_page(), path, live=bool(embed)))
        return opened[-1]

    yield open_
    context.close()
    assert [error for tab in opened for error in tab.errors] == []


class Tab:
    def __init__(self, page, path, live):
        self.page, self.errors, self.requests = page, [], []
        page.on("pageerror", lambda error: self.errors.append(error.message))
        page.route("http*://**/*", lambda route: (self.requests.append(route.request.url), route.abort()))
        page.goto(path.as_uri())
        if live:
            page.wait_for_selector("[data-drawn]", state="attached")

    def run(self, code):
        """Run JavaScript that sees `view` and `map`, and wait for the drawing that follows."""
        frame = "await new Promise(requestAnimationFrame)"
        script = f"const view = {_VIEW}, map = view.map; const result = (() => {{ {code} }})()"
        return self.page.evaluate(f"async () => {{ {script}; {frame}; {frame}; return result; }}")

    def switch(self, name):
        self.page.get_by_label(name, exact=True).click()
        self.run("")

    def text(self, selector):
        return self.page.locator(selector).all_text_contents()

    def place(self, lon, lat, down=0):
        """The pixel of a place, or one further down the screen."""
        point = self.run(f"return map.latLngToContainerPoint([{lat}, {lon}])")
        return point["x"], point["y"] + down

    def colour(self, lon, lat, down=0):
        """What the layers have painted there, as #rrggbb; None for nothing."""
        x, y = self.place(lon, lat, down)
        *rgb, alpha = self.run(
            f"""const box = view.canvas.getBoundingClientRect();
            return [...view.canvas.getContext("2d").getImageData({x} - box.left, {y} - box.top, 1, 1).data]"""
        )
        return "#{:02x}{:02x}{:02x}".format(*rgb) if alpha else None

    def click(self, lon, lat, down=0):
        """Click, and return the pop-up."""
        self.run("map.closePopup()")
        self.page.wait_for_selector(".tflp-popup", state="detached")
        self.page.mouse.click(*self.place(lon, lat, down))
        return self.popup()

    def popup(self):
        """Its rows by label, and its title under ""."""
        self.page.wait_for_function(
            f"document.querySelectorAll('.tflp-popup').length === 1 && !{_VIEW}.map._panAnim?._inProgress"
        )
        rows = zip(self.text(".tflp-popup th"), self.text(".tflp-popup td"), strict=True)
        return {"": self.text(".tflp-popup h3")[0], **dict(rows)}
