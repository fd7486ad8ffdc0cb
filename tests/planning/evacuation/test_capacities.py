import pytest

from tests.support.evacuation import village
from tflp_geo.planning.evacuation.capacities import reserve


def test_only_a_capacity_that_was_assumed_from_the_class_has_a_reserve(helsinki):
    street = helsinki.roads.query("highway == 'residential' and capacity_vph == 600 * lanes")
    plain, signalled = street.query("dwell_s == 0").index[0], street.query("dwell_s >= 15").index[0]
    assert reserve(helsinki)[[plain, signalled]] == pytest.approx([1000 / 600, 1])
    assert reserve(helsinki.change(capacity_vph=400, roads=[plain]))[plain] == 1
    assert (reserve(village()) == 1).all()
