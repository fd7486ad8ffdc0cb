import numpy as np
import pytest

import tflp_geo as tg
from benchmarks.grids import paper_problem
from tests.support.small_roads import between, loads, net_of, tntp
from tests.support.split_oracle import assert_admissible, random_case


@pytest.mark.parametrize(
    ("seed", "options"),
    [
        (1, {"max_routes": 2}),
        (14, {"max_routes": 2, "curve": "table"}),
        (15, {"max_routes": 2, "curve": "none", "tight": True}),
        (1, {"opening": 4}),
        (3, {"opening": 4, "curve": "steep"}),
    ],
    ids=str,
)
def test_near_the_optimum_with_a_valid_bound(seed, options):
    case = random_case(seed, **options)
    layout, optimum = tg.solve(case.problem), case.optimum()
    assert_admissible(layout)
    assert layout.lower_bound <= optimum * (1 + 1e-5)
    assert optimum * (1 - 1e-5) <= layout.cost.total <= optimum * 1.01


def test_few_routes_must_be_wide_ones():
    # Split freely, 35 fill the three short roads. Two routes need the long one: 10·1 + 25·9.
    net = net_of(*[("a", "b", km, {"capacity_vph": 10}) for km in (1, 2, 3)], ("a", "b", 9))
    assert loads(tg.solve(between(net, [("a", "b", 35)], max_routes=2))) == pytest.approx(
        [10, 0, 0, 25], abs=0.01
    )


def test_too_few_routes_for_the_volume():
    net = net_of(*[("a", "b", 1, {"capacity_vph": 10})] * 3)
    with pytest.raises(tg.InfeasibleError, match="Proved impossible"):
        tg.solve(between(net, [("a", "b", 25)], max_routes=2))


def test_a_limit_on_a_whole_matrix(data):
    layout = tg.solve(tntp(data, "SiouxFalls").replace(max_routes=2), gap=1e-4)
    assert_admissible(layout)
    assert layout.gap <= 1e-4


@pytest.mark.parametrize("exponents", [[2], [0.5], [0.5, 3]], ids=str)
def test_more_routes_are_never_worse_than_one(exponents):
    problem = paper_problem(6, 6, 2, seed=1, sites=5, flows=8)
    problem = problem.replace(charges=[tg.charges.Power("tau", exponent) for exponent in exponents])
    one = tg.solve(problem, gap=0.02)
    for max_routes in (2, None):
        layout = tg.solve(problem.replace(max_routes=max_routes), gap=0.02)
        assert_admissible(layout)
        assert layout.lower_bound <= layout.cost.total <= one.cost.total * (1 + 1e-9)


STEP = [(0, 0), (4, 0), (5, 12), (20, 12)]


@pytest.mark.parametrize("background", [0, 2, 6])
@pytest.mark.parametrize(
    ("charges", "curve"),
    [
        ([tg.charges.Table(STEP)], lambda v: np.interp(v, *zip(*STEP, strict=True))),
        ([tg.charges.Power(3, 0.5), tg.charges.Power(0.2, 2)], lambda v: 3 * v**0.5 + 0.2 * v**2),
    ],
    ids=["step", "root and square"],
)
def test_curves_that_bend_both_ways(charges, curve, background):
    net = net_of(("a", "b", 1, {"background_vph": background}), ("a", "b", 1.5))
    x = np.linspace(0, 7, 7001)  # every way to split 7 vehicles
    optimum = (x + curve(background + x) - curve(background) + 1.5 * (7 - x + curve(7 - x))).min()
    layout = tg.solve(between(net, [("a", "b", 7)], charges), gap=1e-4)
    assert layout.lower_bound <= optimum * (1 + 1e-9)
    assert layout.cost.total == pytest.approx(optimum, rel=1e-3)
