import pytest

import tflp_geo as tg
from tests.support.evacuation import PLACES, STREETS, plan_of, town, village


def hours(east_vph, west_vph):
    """east (T − 1/60) + west (T − 3/60) + 2 = 1800."""
    return (1798 + east_vph / 60 + west_vph / 20) / (east_vph + west_vph)


def test_a_named_road_gains_seven_tenths_of_its_other_side():
    plan = plan_of(contraflow="Narrow Lane")
    lane = plan.roads.query("name == 'Narrow Lane'").set_index("u")["capacity_vph"]
    assert lane.to_dict() == {"home": 600 + 420, "east": 0}
    assert plan.clearance_bound_h == pytest.approx(hours(1020, 1200), rel=1e-4)
    assert plan.contraflow["saves_h"].tolist() == pytest.approx(
        [hours(600, 1200) - hours(1020, 1200)], abs=0.003
    )


def test_corridors_are_chosen_best_first_until_none_helps():
    with pytest.warns(tg.TflpWarning, match="2 of the 3 corridors"):
        plan = plan_of(contraflow=3)
    assert plan.contraflow["name"].tolist() == ["Wide Road", "Narrow Lane"]
    assert plan.clearance_h == pytest.approx(hours(1020, 2040), abs=0.002)
    assert plan.contraflow["saves_h"].sum() == pytest.approx(plan_of().clearance_h - plan.clearance_h)


def test_a_corridor_runs_through_narrow_streets_of_several_names():
    streets = [("home mid", "First Street", 600), ("mid east", "Second Street", 600), STREETS[2]]
    plan = plan_of(town(PLACES | {"mid": (0.4, 0)}, streets), contraflow=1)
    assert plan.contraflow["name"].tolist() == ["First Street – Second Street"]
    assert plan.clearance_h == pytest.approx(1 / 60 + 1799 / 1020)


def test_a_dual_carriageway_takes_over_its_other_half():
    places = PLACES | {"a": (0, 0.03), "b": (1, 0.03)}
    streets = [
        ("home>east", "Dual", 600),
        ("b>a", "Dual", 1000),
        ("a home", None, 9000),
        ("east b", None, 9000),
    ]
    plan = plan_of(town(places, [*streets, STREETS[2]]), contraflow="Dual")
    assert plan.roads.query("name == 'Dual'")["capacity_vph"].tolist() == [600 + 700, 0]


def test_a_road_that_the_plan_does_not_drive_changes_nothing():
    with pytest.warns(tg.TflpWarning, match="Ring changes nothing"):
        assert plan_of(contraflow=["Ring"]).contraflow["saves_h"].tolist() == [0]


def test_undirected_roads_have_no_other_side():
    with pytest.raises(tg.TflpError, match="directed=False"):
        plan_of(village(directed=False), contraflow=1)
