"""Road networks from OpenStreetMap and from tables."""

from tflp_geo.network.roadnet import RoadNet
from tflp_geo.network.summary import NetworkSummary

__all__ = ["NetworkSummary", "RoadNet"]
