import pytest

import tflp_geo as tg
from tests.support.osm_xml import osm_xml

NODES = {1: (0, 0), 2: (100, 0), 3: (200, 0), 4: (0, 5, {"amenity": "school", "name": "Old School"})}
TOWN = osm_xml(NODES, {7: ([1, 2], {}), 8: ([2, 3], {})})


def read(tmp_path, text):
    (tmp_path / "town.osm").write_text(text, encoding="utf-8")
    return tg.RoadNet.from_file(tmp_path / "town.osm")


@pytest.mark.parametrize("text", ["\n  " + TOWN, TOWN.replace('<osm version="0.6">', "<osm>")])
def test_a_typed_header_is_read_for_roads_and_names(tmp_path, text):
    net = read(tmp_path, text)
    assert net.roads.length_m.round().tolist() == [200, 200]
    assert tg.Site.at("Old School").resolve(net).nodes == (1,)


@pytest.mark.parametrize("mark", ["action='delete'", 'visible="false"'])
def test_what_an_editor_deleted_is_gone(tmp_path, mark):
    text = TOWN.replace('<way id="7"', f'<node id="9" {mark} lat="0" lon="0"/><way id="7"')
    net = read(tmp_path, text.replace('<way id="8"', f'<way id="8" {mark}'))
    assert set(net.roads.osmid) == {7}
    assert net.roads.length_m.round().tolist() == [100, 100]
