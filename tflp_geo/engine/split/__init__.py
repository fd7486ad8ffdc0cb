"""Flows that split over several routes: a path-based assignment, with its lower bound."""

from tflp_geo.engine.split.balance import equilibrate
from tflp_geo.engine.split.method import prove_bound, search_split

__all__ = ["equilibrate", "prove_bound", "search_split"]
