import warnings

import geopandas as gpd
import pytest

from tests.support.sketch import Sketch, in_metres, point
from tflp_geo import TflpError
from tflp_geo.places import find_place


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    town = Sketch().streets(4, step=2000)
    ring = [town.way((0, 0), (1000, 0), (1000, 1000)), town.way((0, 0), (0, 1000), (1000, 1000))]
    town.boundary("Żebbuġ", [*ring, town.area(400, 400, 600, 600)])
    town.node(
        100, 200, place="village", name="Ħaż-Żebbuġ", alt_name="Olives;Oil Town", **{"name:fr": "Olivier"}
    )
    town.node(7000, 7000, amenity="pub", name="Zebbug")
    town.area(3000, 3000, 3200, 3100, amenity="hospital", name="St. Mary's Hospital")
    town.node(3000, 2900, highway="bus_stop", name="St Marys Hospital")
    town.node(3100, 3050, amenity="hospital", name="St. Mary's Hospital")
    town.node(200, 800, shop="supermarket", name="Cheap & Best")
    town.node(5000, 5100, amenity="fuel", name="Cheap & Best")
    town.node(5000, 5000, place="village", name="Upton")
    town.node(5050, 5000, railway="station", name="Upton")
    town.node(1000, 7000, place="village", name="Newtown", old_name="Upton")
    town.way((0, 5000), (100, 5000), highway="residential", name="Mill Road")
    town.way((100, 5000), (300, 5000), highway="residential", name="Mill Road")
    town.way((7000, 100), (7100, 100), highway="residential", name="Mill Road")
    town.way((6000, 6500), (6100, 6500), (6100, 6600), (6000, 6500), highway="residential", name="The Loop")
    fence = {"boundary": "administrative", "admin_level": "8", "name": "Twoways"}
    town.way((7000, 3000), (7500, 3000), (7500, 3500), **fence)
    town.way((7500, 3500), (7000, 3500), (7000, 3000), **fence)
    town.node(100, 6500, amenity="cafe", name="Salt, Pepper")
    town.node(100, 7500, place="village", name="कमल")
    town.node(5000, 7500, place="village", name="कमाल")
    return town.save(tmp_path_factory.mktemp("town"))


def size(name, town):
    shape = in_metres(find_place(name, town).geometry)
    return pytest.approx(shape.area or shape.length, rel=1e-3)


@pytest.mark.parametrize("name", ["Żebbuġ", "zebbug", " HAZ-ZEBBUG ", "Oil Town", "Olivier", "relation/1"])
def test_a_boundary_is_found_by_any_name_of_its_own_or_of_its_node(town, name):
    # A square kilometre with a hole of 200 m × 200 m; the pub named after it does not compete.
    assert size(name, town) == 1_000_000 - 40_000


def test_a_towns_centre_is_its_node(town):
    assert find_place("Zebbug", town).centre.distance(point(100, 200)) < 1e-6


def test_a_hospital_its_node_and_its_bus_stop_are_one_match_the_area_first(town):
    assert size("Saint Mary’s hospital", town) == 200 * 100
    assert find_place("st marys hospital", town).description.startswith("St. Mary's Hospital (hospital, way/")


def test_distinct_places_are_listed_and_each_id_picks_one(town):
    with pytest.raises(TflpError, match="names 2 places") as caught:
        find_place("Cheap and Best", town)
    listed = [line.strip() for line in str(caught.value).splitlines()[1:3]]
    assert any("(fuel) near Upton" in line for line in listed)
    assert {find_place(line.split(":")[0], town).kind for line in listed} == {"supermarket", "fuel"}


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("Cheap & Best, Zebbug", "supermarket"),
        ("Cheap & Best, Upton", "fuel"),
        ("Cheap & Best, fuel", "fuel"),
        ("Zebbug, pub", "pub"),
        ("Upton", "village"),
        ("Upton railway station", "station"),
        ("Salt, Pepper", "cafe"),
    ],
)
def test_a_place_or_kind_after_the_name_picks_one(town, name, kind):
    assert find_place(name, town).kind == kind


@pytest.mark.parametrize("name", ["Upton, Australia", "Upton, Zebbug", "way/987654", "?!"])
def test_a_name_is_not_taken_for_one_that_lies_elsewhere(town, name):
    with pytest.raises(TflpError, match="was not found"):
        find_place(name, town)


def test_a_streets_pieces_are_one_street_also_when_picked_by_id(town):
    with pytest.raises(TflpError, match="names 2 places") as caught:
        find_place("Mill Rd", town)
    ids = [line.split(":")[0].strip() for line in str(caught.value).splitlines()[1:3]]
    lengths = [round(in_metres(find_place(ref, town).geometry).length) for ref in ids]
    assert sorted(lengths) == [100, 300]


def test_a_closed_street_is_a_line_and_two_halves_of_a_boundary_are_an_area(town):
    assert find_place("The Loop", town).geometry.area == 0
    assert size("Twoways", town) == 500 * 500


def test_vowel_signs_of_other_scripts_are_not_accents(town):
    assert find_place("कमाल", town).geometry.distance(point(5000, 7500)) < 1e-6


@pytest.mark.parametrize(("typed", "meant"), [("Uptno", "Upton"), ("Cheap", "Cheap & Best")])
def test_a_misspelt_or_shortened_name_suggests_the_nearest(town, typed, meant):
    with pytest.raises(TflpError, match=f"Did you mean .{meant}"):
        find_place(typed, town)


def test_a_changed_file_is_read_again(tmp_path):
    sketch = Sketch()
    sketch.node(0, 0, name="First")
    find_place("First", sketch.save(tmp_path))
    sketch.node(5, 5, name="Second")
    assert find_place("Second", sketch.save(tmp_path)).description.startswith("Second")


def test_newports_areas_are_those_that_gdal_assembles(data):
    file = data / "osm" / "newport.osm.pbf"
    names = ("Pillgwenlly", "Liswerry", "Victoria", "Stow Hill", "Gaer", "Tredegar Park", "Coedkernew")
    wanted = f"name IN {names} AND boundary = 'administrative' OR name = 'Newport Docks'"
    with warnings.catch_warnings(action="ignore"):  # GDAL remarks on the clipped relations
        theirs = gpd.read_file(file, layer="multipolygons", where=wanted)
    assert len(theirs) == 8
    for name, shape in zip(theirs["name"], theirs.geometry, strict=True):
        assert find_place(name, file).geometry.symmetric_difference(shape).area < 1e-6 * shape.area


@pytest.mark.parametrize(
    ("file", "name", "matched"),
    [
        ("newport", "Royal Gwent Hospital", "Royal Gwent Hospital (hospital"),
        ("newport", "liswerry, Newport, Wales", "Liswerry (boundary"),
        ("newport", "Casnewydd", "Newport (boundary"),
        ("newport", "Newport Station", "Newport (station"),
        ("malta", "Senglea", "L-Isla (boundary"),
        ("malta", "Vittoriosa", "Birgu (boundary"),
        ("malta", "Marsa", "Marsa (boundary"),
        ("malta", "Sliema", "Tas-Sliema (boundary"),
        ("malta", "Birżebbuġa", "Birzebbuga (boundary"),
        ("imperial", "Calipatria", "Calipatria (boundary, relation"),
        ("imperial", "Holtville", "Holtville (boundary, way"),
        ("imperial", "El Centro, CA", "El Centro (boundary"),
        ("imperial", "Main Street, Brawley", "Main Street (street"),
        ("monaco", "Monte Carlo", "Monte-Carlo (boundary"),
        ("west-oakland", "Wood St", "Wood Street (street"),
    ],
)
def test_real_names(data, file, name, matched):
    assert find_place(name, next((data / "osm").glob(f"{file}.osm.*"))).description.startswith(matched)


def test_malta_and_gozo_each_have_a_rabat(data):
    with pytest.raises(TflpError, match="names 2 places"):
        find_place("Rabat", data / "osm" / "malta.osm.pbf")
    assert find_place("Rabat, Gozo", data / "osm" / "malta.osm.pbf").centre.y > 36


def test_liechtensteins_municipalities_with_their_exclaves_fill_the_country(data):
    file = data / "osm" / "liechtenstein.osm.pbf"
    names = "Vaduz Schaan Triesen Triesenberg Balzers Eschen Mauren Gamprin Ruggell Planken Schellenberg"
    total = sum(find_place(name, file).geometry.area for name in names.split())
    assert total == pytest.approx(find_place("Liechtenstein", file).geometry.area, rel=1e-6)
