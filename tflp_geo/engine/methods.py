"""The engine's entry point: which searches each method runs, in which order."""

from tflp_geo.engine.guides import Guides
from tflp_geo.engine.instance import Instance
from tflp_geo.engine.obstacle import Obstacle
from tflp_geo.engine.pr1 import pr1
from tflp_geo.engine.watch import Watch


def search(
    instance: Instance, method: str, max_routes: int | None, watch: Watch, seed: int
) -> Obstacle | None:
    """Leave the best plan and bound in `watch`, or return what stands in the way of any plan."""
    if max_routes != 1:
        from tflp_geo.engine.split import search_split

        return search_split(instance, method, max_routes, watch, seed)
    plan = pr1(Guides(instance), watch)
    if plan is None:
        return Obstacle("not_found")
    watch.offer(plan, plan.total(instance))
    return None
