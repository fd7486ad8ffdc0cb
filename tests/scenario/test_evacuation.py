import geopandas as gpd
import pytest
import shapely

import tflp_geo as tg
from tflp_geo.scenario import Scenario

NETWORK = '[network]\nsample = "helsinki"\n'
BOX = [24.945, 60.1652, 24.952, 60.168]
BASE = f"{NETWORK}[evacuation]\narea = {BOX}\nvehicles = 300\nzones = 3\n"
AREA = shapely.box(*BOX)


@pytest.fixture
def write(tmp_path, monkeypatch, helsinki):
    monkeypatch.setattr(tg.RoadNet, "from_file", lambda path: helsinki)

    def write(text):
        (tmp_path / "plan.toml").write_text(text, encoding="utf-8")
        return Scenario(tmp_path / "plan.toml")

    return write


@pytest.fixture
def arguments(write, monkeypatch):
    """What `evacuate` is given for the lines of an [evacuation] table."""
    monkeypatch.setattr("tflp_geo.scenario.scenario.evacuate", lambda net, **given: given)
    return lambda lines: write(f"{NETWORK}[evacuation]\n{lines}").evacuation()()


def test_files_are_found_beside_the_scenario(arguments, tmp_path):
    given = arguments("""area = ["Kluuvi", "a.gpkg"]
weight = "b.shp"
exits = "c.csv"
shelters = ["Ateneum", "d.geojson", { name = "not.csv", at = "e.kml" }]
hazards = ["f.gpkg", { area = "g.gpkg", risk = 2 }]
stages = { "h.gpkg" = 1, Kluuvi = 2 }""")
    assert given == {
        "area": ["Kluuvi", tmp_path / "a.gpkg"],
        "weight": tmp_path / "b.shp",
        "exits": tmp_path / "c.csv",
        "shelters": ["Ateneum", tmp_path / "d.geojson", {"name": "not.csv", "at": tmp_path / "e.kml"}],
        "hazards": [tmp_path / "f.gpkg", {"area": tmp_path / "g.gpkg", "risk": 2}],
        "stages": [{"area": tmp_path / "h.gpkg", "start_h": 1}, {"area": "Kluuvi", "start_h": 2}],
    }


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (f"hazards = {BOX}", AREA),
        (f"hazards = [{BOX}, {{ lat = 2, lon = 1 }}]", [AREA, shapely.Point(1, 2)]),
        (f"stages = {{ area = {BOX}, start_h = 1 }}", {"area": AREA, "start_h": 1}),
        ('shelters = { amenity = "school" }', {"amenity": "school"}),
        ("shelters = { Ateneum = 200 }", {"Ateneum": 200}),
        ("departure = [[1, 0.6], [3, 1]]", [[1, 0.6], [3, 1]]),
        ('max_routes = "any"', None),
    ],
)
def test_values_mean_what_they_mean_in_python(arguments, line, expected):
    assert arguments(f'area = "Kluuvi"\n{line}')[line.split()[0]] == expected


def test_a_plan_on_edited_roads_is_that_of_the_api(write, helsinki, tmp_path):
    gpd.GeoSeries([AREA], crs=4326).to_crs(3067).to_file(tmp_path / "area.gpkg")
    (tmp_path / "halls.csv").write_text(
        "name,lat,lon,beds\nNorth,60.1785,24.9503,250\nWest,60.1671,24.9383,90\n"
    )
    text = BASE.replace(str(BOX), '"area.gpkg"') + 'shelters = "halls.csv"\nshelter_capacity = "beds"\n'
    plan = write(text + '[[edits]]\nkind = "close"\nname = "Fabianinkatu"').evacuation()()
    direct = tg.evacuate(
        helsinki.close(name="Fabianinkatu"),
        tmp_path / "area.gpkg",
        vehicles=300,
        zones=3,
        shelters=tmp_path / "halls.csv",
        shelter_capacity="beds",
    )
    assert plan.summary() == direct.summary()
    assert list(plan.exits.capacity) == [250, 90]
    assert "Fabianinkatu" not in set(plan.roads.name)


def test_shelters_from_the_features_of_an_area(write):
    text = BASE + 'shelters = { features = { amenity = "school" }, within = "Kamppi" }'
    assert list(write(text).evacuation()().exits.name) == ["Ressun lukio"]


def test_one_file_can_serve_both_commands(arguments, write):
    study = write(f'flows = [["a", "b", 1]]\n{BASE}[sites]\na = "Ateneum"\nb = "Vanha Kauppahalli"')
    assert len(study.problem().flows) == 1
    assert study.evacuation()()["vehicles"] == 300


def test_roads_without_coordinates_are_refused(write, tmp_path):
    (tmp_path / "roads.csv").write_text("u,v,length_m\n1,2,100\n")
    with pytest.raises(tg.TflpError, match="no coordinates"):
        write(BASE.replace('sample = "helsinki"', 'roads = "roads.csv"')).evacuation()


def test_tables_that_nothing_uses_get_a_warning(write):
    with pytest.warns(tg.TflpWarning, match="does not use problem"):
        write(BASE + "[problem]\nmax_routes = 1").evacuation()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (NETWORK, r"no \[evacuation\]. Add"),
        (NETWORK + "[evacuation]", "'area' is missing"),
        (BASE.replace("[evacuation]", "[evacuate]"), "Did you mean 'evacuation'"),
        (BASE.replace("vehicles", "vehicle"), "Did you mean 'vehicles'"),
        (BASE.replace("300", '"300"'), "vehicles is '300'. Give a number"),
        (BASE.replace("300", "-3"), "evacuation: vehicles=-3"),
        (BASE + "max_routes = 0", 'or "any"'),
        (BASE + "hazards = [3, 2, 1]", "west, south"),
        (BASE + 'shelters = "lost.csv"', "no file"),
        (BASE + '[[shelters]]\nname = "Ateneum"', r"Move it under \[evacuation\]"),
        ("max_routes = 2\n" + BASE, r"Move it under \[evacuation\]"),
    ],
)
def test_mistakes_name_the_key_and_the_remedy(write, text, message):
    with pytest.raises(tg.TflpError, match=message) as caught:
        write(text).evacuation()()
    assert str(caught.value).count("plan.toml") == 1
