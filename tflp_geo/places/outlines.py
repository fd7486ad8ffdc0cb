"""Areas from the lines of their outline, also where the edge of an extract cuts it."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from tflp_geo.places.plane import Bounds


def enclosed(lines: BaseGeometry) -> BaseGeometry:
    """The area inside closed rings; a ring within a ring is a hole."""
    return shapely.make_valid(shapely.build_area(shapely.node(lines)), method="structure")


def sides(lines: BaseGeometry, bounds: Bounds) -> tuple[BaseGeometry, BaseGeometry]:
    """The two parts into which a cut outline divides an extract, the smaller first."""
    frame = shapely.box(*bounds)
    if not frame.intersects(lines):
        return shapely.Polygon(), frame
    fence = shapely.union_all([lines, *_mend(shapely.get_parts(lines.boundary), frame)])
    faces = shapely.get_parts(shapely.polygonize([shapely.union(fence, frame.exterior)]))
    spots = shapely.point_on_surface(faces)
    faces, spots = faces[frame.contains(spots)], spots[frame.contains(spots)]
    # Two faces are on one side if a straight walk between them crosses the fence an even number of times.
    odd = np.array([_crossings(spots[0], spot, fence) % 2 == 1 for spot in spots])
    one, other = shapely.union_all(faces[odd]), shapely.union_all(faces[~odd])
    return (one, other) if one.area <= other.area else (other, one)


def _crossings(start: BaseGeometry, end: BaseGeometry, fence: BaseGeometry) -> int:
    if start == end:
        return 0
    return int(shapely.get_num_coordinates(shapely.LineString([start, end]).intersection(fence)))


def _mend(ends: Sequence[BaseGeometry], frame: BaseGeometry) -> list[BaseGeometry]:
    """Lead each loose end out of the frame, or to another end if that is the shorter repair."""
    beyond = frame.buffer(1e-6, join_style="mitre").exterior
    way_out = np.where(frame.intersects(ends), shapely.distance(ends, beyond), 0.0)
    first, second = np.triu_indices(len(ends), 1)
    xy = shapely.get_coordinates(ends)
    gap = np.hypot(*(xy[first] - xy[second]).T)
    worthwhile = np.flatnonzero(gap < way_out[first] + way_out[second])
    loose, repairs = set(range(len(ends))), []
    for pair in worthwhile[np.argsort(gap[worthwhile], kind="stable")]:
        if first[pair] in loose and second[pair] in loose:
            loose -= {first[pair], second[pair]}
            repairs.append(shapely.LineString([xy[first[pair]], xy[second[pair]]]))
    return repairs + [shapely.shortest_line(ends[end], beyond) for end in sorted(loose) if way_out[end] > 0]
