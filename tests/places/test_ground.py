import pytest
import shapely

from tflp_geo.places.ground import ground

# The roads lie in the north, and a coast runs along latitude 60.
CROSSINGS = shapely.points([(25.0, 60.001), (25.02, 60.001), (25.01, 60.01)])


def coast(tmp_path, *points):
    nodes = "".join(f'<node id="{at}" lat="{lat}" lon="{lon}"/>' for at, (lon, lat) in enumerate(points, 1))
    refs = "".join(f'<nd ref="{at + 1}"/>' for at in range(len(points)))
    path = tmp_path / "coast.osm"
    path.write_text(
        f'<osm version="0.6">{nodes}<way id="1">{refs}<tag k="natural" v="coastline"/></way></osm>'
    )
    return path


BAY = [(24.995, 59.998), (25.005, 60.0), (25.015, 60.0), (25.025, 59.998)]


def test_the_sea_lies_to_the_right_of_the_coast(tmp_path):
    (sea,) = ground(coast(tmp_path, *BAY), CROSSINGS)["water"]
    assert sea.contains(shapely.Point(25.01, 59.999))
    assert not sea.intersects(CROSSINGS).any()


def test_a_coast_that_would_flood_the_roads_gives_no_sea(tmp_path):
    assert ground(coast(tmp_path, *BAY[::-1]), CROSSINGS)["water"] == []


@pytest.mark.parametrize("name", ["gone.osm", "saved.gpkg"])
def test_a_map_does_without_a_file(tmp_path, name):
    (tmp_path / "saved.gpkg").write_bytes(b"SQLite format 3\0")
    assert ground(tmp_path / name, CROSSINGS) == {}


def test_helsinki_has_its_park_bay_and_cathedral(helsinki):
    found = ground(helsinki.source, helsinki.nodes.geometry.to_numpy())
    places = {"park": (24.9470, 60.1675), "water": (24.9450, 60.1775), "building": (24.9522, 60.1704)}
    assert all(shapely.contains_xy(found[kind], *place).any() for kind, place in places.items())
