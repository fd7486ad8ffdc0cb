"""From the features that bear a name to the distinct places that it may mean."""

from __future__ import annotations

import difflib
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from shapely.geometry.base import BaseGeometry

from tflp_geo.errors import TflpError
from tflp_geo.places.gazetteer import Gazetteer, bare, fold, kind_of, rank_of
from tflp_geo.places.osmfile import Element
from tflp_geo.places.outlines import enclosed, sides
from tflp_geo.places.place import Place, Rank
from tflp_geo.places.plane import Plane, apart_m, area_km2, middle, say_point

# Features of one name nearer than this are one place. A settlement's node only marks it roughly.
TOGETHER_M = 300.0
SETTLEMENT_M = 1500.0
MOST_LISTED = 8


@dataclass(frozen=True)
class Match:
    """One feature, or the pieces of one, with its outline turned into an area."""

    element: Element
    rank: Rank
    geometry: BaseGeometry
    heart: BaseGeometry | None = None
    guessed: bool = False

    @property
    def name(self) -> str:
        tags = self.element.tags
        return tags.get("name") or next(v for k, v in tags.items() if "name" in k or k == "ref")

    @property
    def kind(self) -> str:
        return "street" if self.rank == Rank.STREET else kind_of(self.element.tags)

    @property
    def tier(self) -> int:
        """Towns outrank the shops and streets named after them, and those outrank their bus stops."""
        if self.guessed:
            return 1
        return 0 if self.rank <= Rank.SETTLEMENT else 2 if self.rank == Rank.SIGN else 1

    @property
    def order(self) -> tuple[object, ...]:
        """Areas first; of nested boundaries the whole one, then the most local."""
        level = self.element.tags.get("admin_level", "")
        local = -int(level) if level.isdecimal() else 0
        shape = self.geometry
        return self.tier, shape.area == 0, self.rank, self.element.cut, local, -shape.area, self.element.ref


def find(name: str, names: Gazetteer) -> Place | None:
    """The one place that a name means in a file. "Tesco, Liswerry" is the Tesco in or nearest Liswerry."""
    parts = name.split(",")
    for count in range(len(parts), 0, -1):
        head = ",".join(parts[:count])
        matches = _matches(head, names)
        for qualifier in filter(str.strip, parts[count:]):
            matches = _narrow(matches, qualifier, names) if matches else []
        if matches:
            return _choose(head.strip(), _group(matches), names)
    return None


def nearest_names(name: str, names: Gazetteer) -> list[str]:
    """Up to three names in the file that look like a misspelt or shortened one."""
    head = name.split(",")[0]
    key = bare(fold(head))[:100]
    alike = difflib.get_close_matches(key, names.by_name, n=6, cutoff=0.72)
    longer = sorted((k for k in names.by_name if key and f" {key} " in f" {k} "), key=len)[:6]

    def merit(other: str) -> float:
        is_town = any(rank_of(e) <= Rank.SETTLEMENT for e in names.by_name[other])
        return difflib.SequenceMatcher(None, key, other).ratio() + 0.05 * is_town

    mapped = [k for k in dict.fromkeys(alike + longer) if _matches(names.spelling[k], names)]
    return [names.spelling[k] for k in sorted(mapped, key=merit, reverse=True)[:3]]


def _matches(name: str, names: Gazetteer) -> list[Match]:
    elements = names.named(name)
    towns = [e.geometry for e in elements if e.ref.startswith("node") and rank_of(e) == Rank.SETTLEMENT]
    matches = [_shape(e, towns, names) for e in elements if not e.geometry.is_empty]
    return [match for match in matches if not match.geometry.is_empty]


def _shape(element: Element, towns: list[BaseGeometry], names: Gazetteer) -> Match:
    rank, geometry = rank_of(element), element.geometry
    hearts = towns if element.centre is None else [*towns, element.centre]
    guessed = False
    if element.cut and rank > Rank.SETTLEMENT and "boundary" not in element.tags:
        geometry = geometry.convex_hull
    elif element.cut and names.bounds:
        small, large = sides(geometry, names.bounds)
        known = [side for heart in hearts for side in (small, large) if side.contains(heart)]
        geometry, guessed = (known[0], False) if known else (small, True)
        if small.is_empty:  # the lines divide nothing
            geometry = (
                large if known and not shapely.box(*names.bounds).intersects(element.geometry) else small
            )
    elif geometry.geom_type == "MultiLineString" and element.ref.startswith("relation"):
        geometry = enclosed(geometry)
    heart = next((h for h in hearts if rank <= Rank.SETTLEMENT and geometry.contains(h)), None)
    return Match(element, rank, geometry, heart, guessed)


def _narrow(matches: list[Match], qualifier: str, names: Gazetteer) -> list[Match]:
    """Keep the matches that are of a kind ("station"), or lie in or near another place."""
    if of_kind := [m for m in matches if fold(m.kind) == fold(qualifier)]:
        return of_kind
    around = _matches(qualifier, names)
    best = min((m.tier for m in around), default=0)
    around = [m for m in around if m.tier == best]
    areas = [
        m.geometry for m in around if m.geometry.area > 0 and m.rank <= Rank.SETTLEMENT and not m.guessed
    ]
    if areas:
        return [m for m in matches if shapely.intersects(areas, middle(m.geometry)).any()]
    if any(e.cut and rank_of(e) == Rank.BOUNDARY for e in names.named(qualifier)) and (best or not around):
        return matches  # a region or country that is larger than the file
    if not around:
        return []
    gaps = [min(apart_m(m.geometry, other.geometry) for other in around) for m in matches]
    reach = min(min(gaps) + TOGETHER_M, 2 * SETTLEMENT_M)
    return [match for match, gap in zip(matches, gaps, strict=True) if gap <= reach]


def _group(matches: list[Match]) -> list[list[Match]]:
    """The best tier's matches, gathered into places; each place's best match comes first."""
    matches = sorted(matches, key=lambda match: match.order)
    shapes = np.array([m.geometry for m in matches])
    shapes = Plane(shapely.total_bounds(shapes)).to_metres(shapes)
    top = [m for m in matches if m.tier == matches[0].tier]
    reach = [SETTLEMENT_M if m.rank == Rank.SETTLEMENT else TOGETHER_M for m in top]
    tree = shapely.STRtree(shapes[: len(top)])
    a, b = tree.query(shapes[: len(top)], predicate="dwithin", distance=reach)
    _, labels = connected_components(coo_array((np.ones(len(a)), (a, b)), (len(top),) * 2), directed=False)
    groups: dict[int, list[Match]] = {}
    for label, match in zip(labels, top, strict=True):
        groups.setdefault(label, []).append(match)
    return list(groups.values())


def _choose(name: str, groups: list[list[Match]], names: Gazetteer) -> Place:
    # A place's own name beats another's old name or translation.
    own = [g for g in groups if any(bare(fold(m.name)) == bare(fold(name)) for m in g)] or groups
    if len(own) == 1:
        return _place(own[0], names)
    lines = [f"\n  {_locate(group, names)}" for group in own[:MOST_LISTED]]
    more = f"\n  and {len(own) - MOST_LISTED} more" if len(own) > MOST_LISTED else ""
    raise TflpError(
        f"{name!r} is ambiguous: it names {len(own)} places in {names.file_name}:{''.join(lines)}{more}\n"
        f"Pick one by its id, such as {own[0][0].element.ref!r}, or add a place that it lies in after a comma."
    )


def _locate(group: list[Match], names: Gazetteer) -> str:
    best, spot = group[0], middle(group[0].geometry)
    towns = [
        e
        for e in names.elements
        if "place" in e.tags and e.ref.startswith("node") and e.tags.get("name", best.name) != best.name
        if rank_of(e) == Rank.SETTLEMENT
    ]
    near = min(towns, key=lambda town: apart_m(town.geometry, spot), default=None)
    where = f" near {near.tags['name']}" if near else ""
    return f"{best.element.ref}: {best.name} ({best.kind}){where}, at {say_point(spot)}"


def _place(group: list[Match], names: Gazetteer) -> Place:
    best = group[0]
    geometry = best.geometry
    if best.rank == Rank.STREET or (best.rank == Rank.FEATURE and geometry.length > 0):
        # A street is mapped in many pieces, and so is a campus on both sides of one.
        pieces = [
            m.geometry for m in group if m.kind == best.kind and bool(m.geometry.area) == bool(geometry.area)
        ]
        geometry = shapely.union_all(pieces)
    facts = [best.kind, best.element.ref]
    if (size := area_km2(geometry)) > 0:
        facts.append(f"{size:,.1f} km²" if size >= 0.5 else f"{size * 100:.2g} ha")
    if best.element.cut:
        facts.append("cut off at the edge of the file")
    doubt = (
        f"Only a part of the boundary of {best.name} is in {names.file_name}, and nothing shows which side is "
        "inside; the smaller was taken. Check it on the map, or give the area as a polygon."
    )
    description = f"{best.name} ({', '.join(facts)})"
    return Place(geometry, description, best.kind, best.rank, best.heart, doubt if best.guessed else "")
