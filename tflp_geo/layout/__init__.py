"""The result of a solve, and the ways to present it."""

from tflp_geo.layout.cost import Cost
from tflp_geo.layout.layout import Layout

__all__ = ["Cost", "Layout"]
