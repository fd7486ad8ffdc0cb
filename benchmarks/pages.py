"""Size of map pages and the time until they are drawn in Chromium: python -m benchmarks.pages

Needs TFLP_DATA, `chromium` on the PATH, and `npm ci`. The targets are 10 MB and 3 s on Porto. The peer is
one `folium.GeoJson` layer of the same roads and their names, with no layout on them.
"""

import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import folium
import numpy as np
from playwright.sync_api import sync_playwright
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import tflp_geo as tg
from benchmarks.timing import print_table, timed

LEAFLET = Path(__file__).parents[1] / "node_modules"
PAINTED = "() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
REDRAW = "() => document.querySelector('.tflp-map').tflp.redraw(true)"


def zones(net: tg.RoadNet, count: int, total_vph: float) -> tg.Problem:
    """Equal flows between all pairs of random crossings that can reach each other."""
    size = len(net.nodes)
    graph = coo_array((np.ones(len(net.roads)), net.ends), (size, size))
    part = connected_components(graph, connection="strong")[1]
    nodes = np.random.default_rng(0).choice(net.nodes.index[part == np.bincount(part).argmax()], count, False)
    sites = {f"zone {at}": tg.Site.nodes([node]) for at, node in enumerate(nodes)}
    flows = [(a, b, total_vph / count / (count - 1)) for a in sites for b in sites if a != b]
    return tg.Problem(net, sites, flows, capacity="ignore")


def rows(browser: Any, folder: Path) -> Iterator[list[str]]:
    for city, counts in (("newport", [4]), ("porto", [4, 100])):
        net = tg.RoadNet.from_file(Path(os.environ["TFLP_DATA"]) / "osm" / f"{city}.osm.pbf")
        plain = folium.Map(tiles=None).add_child(folium.GeoJson(net.roads[["name", "geometry"]]))
        peer = len(plain.get_root().render().encode())
        shown: dict[str, Any] = {"network": net}
        for count in counts:
            layout = tg.solve(
                zones(net, count, 1000.0 * count**0.8), gap=0.05, time_limit_s=10, progress=False
            )
            shown[f"layout, {len(layout.routes):,} routes"] = layout
        for name, thing in shown.items():
            yield [city.title(), name, *measured(browser, thing, folder / "map.html", peer)]


def measured(browser: Any, thing: Any, path: Path, peer: int) -> list[str]:
    written = timed(lambda: thing.explore().save(path, embed=LEAFLET))[1]
    page = browser.new_page(viewport={"width": 1400, "height": 860}, offline=True)

    def open_page() -> None:
        page.goto(path.as_uri())
        page.wait_for_selector("[data-drawn]", state="attached")
        page.evaluate(PAINTED)

    opened = timed(open_page)[1]
    redrawn = timed(lambda: (page.evaluate(REDRAW), page.evaluate(PAINTED)), 3)[1]
    page.close()
    size = path.stat().st_size
    return [f"{size / 1e6:.1f}", f"{size / peer:.2f}", f"{written:.1f}", f"{opened:.2f}", f"{redrawn:.2f}"]


def main() -> None:
    header = ["city", "map", "MB", "size / peer", "written (s)", "drawn (s)", "redrawn (s)"]
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        print_table(header, rows(browser, Path(folder)))


if __name__ == "__main__":
    main()
