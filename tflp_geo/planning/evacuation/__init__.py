"""Clear an area: the routes, the time that they take, and the roads that limit it."""

from tflp_geo.planning.evacuation.api import evacuate
from tflp_geo.planning.evacuation.result import Evacuation

__all__ = ["Evacuation", "evacuate"]
