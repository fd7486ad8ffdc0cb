import pytest

import tflp_geo as tg
from tests.support.small_roads import between, loads, net_of, tntp
from tests.support.split_oracle import assert_admissible


def parallel(*capacities, background=0.0):
    columns = ({"capacity_vph": capacity, "background_vph": background} for capacity in capacities)
    return net_of(*[("a", "b", km, each) for km, each in enumerate(columns, 1)])


@pytest.mark.parametrize("charges", [[], None])
@pytest.mark.parametrize("max_routes", [3, None])
def test_exactly_full_roads(charges, max_routes):
    net = parallel(100.1, 200.2, 300.3, background=0.1)
    layout = tg.solve(between(net, [("a", "b", 600.3)], charges, max_routes=max_routes))
    assert_admissible(layout)
    assert loads(layout) == pytest.approx([100, 200.1, 300.2], rel=1e-11)


def test_a_sliver_that_does_not_fit_keeps_its_route():
    layout = tg.solve(between(parallel(1000, 1000), [("a", "b", 1000.001)]))
    assert loads(layout) == pytest.approx([1000, 0.001], rel=1e-4)
    assert loads(layout)[0] <= 1000 * (1 + 2e-12)


def test_a_road_full_of_background_traffic_is_not_used():
    assert loads(tg.solve(between(parallel(5, 20, background=5), [("a", "b", 10)]))) == [0, 10]


@pytest.mark.parametrize("volume", [700, 600.001])
def test_too_much_is_proved_impossible(volume):
    with pytest.raises(tg.InfeasibleError, match="Proved impossible"):
        tg.solve(between(parallel(100, 200, 300), [("a", "b", volume)]))


def test_a_proof_that_is_no_cut():
    # On a one-way triangle each flow drives two roads, so 3 · 2 · 5.1 must fit into 30. Yet every cut has room.
    net = net_of(*[(u, v, 1, {"capacity_vph": 10}) for u, v in ("ab", "bc", "ca")])
    with pytest.raises(tg.InfeasibleError, match="Proved impossible"):
        tg.solve(between(net, [(u, v, 5.1) for u, v in ("ac", "ba", "cb")]))


@pytest.mark.parametrize("charges", [[], None])
def test_a_matrix_near_the_limit_of_its_network(data, charges):
    problem = tntp(data, "SiouxFalls").replace(capacity="hard", charges=charges)
    flows = problem.flows
    layout = tg.solve(problem.replace(flows=flows.assign(volume_vph=flows["volume_vph"] * 0.52)), gap=1e-5)
    assert_admissible(layout)
    assert layout.gap <= 1e-5
    assert (layout.roads["load_vph"] > 0.9999 * layout.roads["capacity_vph"]).sum() > 10
    with pytest.raises(tg.InfeasibleError, match="Proved impossible"):
        tg.solve(problem.replace(flows=flows.assign(volume_vph=flows["volume_vph"] * 0.53)))
