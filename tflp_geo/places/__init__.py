"""Names, shapes and tags to geometry, from an OSM file if there is one and from the internet if not."""

from tflp_geo.places.areas import find_place, geocode_area, to_area
from tflp_geo.places.layers import is_layer, read_layer
from tflp_geo.places.place import Place
from tflp_geo.places.tagged import features

__all__ = ["Place", "features", "find_place", "geocode_area", "is_layer", "read_layer", "to_area"]
