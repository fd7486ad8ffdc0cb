"""Road networks from OpenStreetMap and from tables."""

from tflp_geo.network.roadnet import RoadNet

__all__ = ["RoadNet"]
