"""The names in an OSM file."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import Any

import shapely

from tflp_geo.places.osmfile import Element, Extract, scan
from tflp_geo.places.place import Rank
from tflp_geo.places.plane import Bounds

_NAME_KEYS = ("name", "alt_name", "short_name", "official_name", "loc_name", "int_name", "old_name")
_KIND_KEYS = (
    "place", "amenity", "aeroway", "railway", "leisure", "tourism", "shop", "office", "healthcare", "historic",
    "landuse", "natural", "man_made", "highway", "waterway", "public_transport", "building", "boundary",
)  # fmt: skip
_KEPT = frozenset([*_KIND_KEYS, "admin_level", "ref", "information"])
_TRANSLATION = re.compile(r"(?:alt_|official_)?name:[a-z]{2,3}(?:[-_]\w+)?")
_SMALL_PLACES = ("locality", "square", "farm", "isolated_dwelling", "plot", "house")
_STOPS = ("platform", "stop", "tram_stop", "subway_entrance", "halt_position")
# Letters that Unicode does not split into a plain letter and an accent.
_PLAIN = str.maketrans(
    {
        "ħ": "h",
        "ø": "o",
        "ł": "l",
        "đ": "d",
        "ð": "d",
        "þ": "th",
        "æ": "ae",
        "œ": "oe",
        "ı": "i",
        "&": " and ",
    }
)
_SPELT_OUT = {"saint": "st", "sankt": "st", "street": "st", "road": "rd", "avenue": "ave"}
# Articles and titles that a map may carry and a planner leaves out: Il-Marsa, Stadt Feldkirch.
_TITLE = re.compile(
    r"^(?:the|city of|town of|stadt|gemeinde|marktgemeinde|l|il|i[cdnrstxz]|ta[lcdnrstxz]?|hal|ha[dz]) "
)


def fold(name: str) -> str:
    """A name without its case, accents and punctuation."""
    text = name.casefold()
    if not text.isascii():
        # Only Latin, Greek and Cyrillic accents go: in other scripts a mark makes another word.
        text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    text = re.sub("['’`ʼ]", "", text.translate(_PLAIN))
    words = re.sub(r"[\s!-/:-@\[-`{-~‐-‧\ufeff]+", " ", text).split()
    return " ".join(_SPELT_OUT.get(word, word) for word in words)


def bare(folded: str) -> str:
    """A folded name without a leading article or title."""
    return _TITLE.sub("", folded)


def kind_of(tags: Mapping[str, str]) -> str:
    """What the map calls a feature."""
    if tags.get("boundary") == "administrative" and "highway" not in tags:
        return "boundary"
    for key in _KIND_KEYS:
        if key in tags:
            return (key if tags[key] == "yes" else tags[key]).replace("_", " ")
    return "feature"


def rank_of(element: Element) -> Rank:
    """How likely a feature is to be what its name means."""
    tags, shape = element.tags, element.geometry.geom_type
    is_line = shape.endswith("LineString") and element.ref.startswith("way") and not element.cut
    if is_line:
        return Rank.STREET if "highway" in tags else Rank.SIGN if "boundary" in tags else Rank.FEATURE
    if shape != "Point" and tags.get("boundary") in ("administrative", "census"):
        return Rank.BOUNDARY
    if "place" in tags and tags["place"] not in _SMALL_PLACES:
        return Rank.SETTLEMENT
    is_stop = tags.get("public_transport") in ("platform", "stop_position") or tags.get("railway") in _STOPS
    is_sign = "information" in tags or tags.get("amenity") == "bicycle_rental"
    return Rank.SIGN if is_stop or is_sign or (shape == "Point" and "highway" in tags) else Rank.FEATURE


def _is_name(key: str) -> bool:
    return key in _NAME_KEYS or _TRANSLATION.fullmatch(key) is not None


def _keep(tags: Any) -> dict[str, str] | None:
    kept = {key: value for key, value in tags if key in _KEPT or ("name" in key and _is_name(key))}
    if "highway" not in kept:
        kept.pop("ref", None)
    return kept if any("name" in key or key == "ref" for key in kept) else None


def _spellings(tags: Mapping[str, str]) -> dict[str, None]:
    """Every name of a feature, and each half of one in two languages."""
    names = [value for key, value in tags.items() if "name" in key or key == "ref"]
    halves = [half.strip(" )") for name in names for half in re.split(r";|/| \(", name)]
    return dict.fromkeys(filter(None, names + halves))


class Gazetteer:
    """The named features of one file, by folded name."""

    def __init__(self, extract: Extract) -> None:
        self.file_name = extract.path.name
        roads_only, self._stated = extract.header
        self.elements = scan(extract, [*_NAME_KEYS, "name:en", "ref"], _keep)
        if roads_only:
            self.file_name = "the downloaded roads"
            self.elements = [e for e in self.elements if rank_of(e) == Rank.STREET]
        self.by_name: dict[str, list[Element]] = defaultdict(list)
        self.spelling: dict[str, str] = {}
        key_of = lru_cache(maxsize=None)(lambda name: bare(fold(name)))
        for element in self.elements:
            for key, name in {key_of(n): n for n in reversed(_spellings(element.tags))}.items():
                self.by_name[key].append(element)
                self.spelling.setdefault(key, name)

    def named(self, name: str) -> list[Element]:
        """The features of a name, or the one with an id such as "way/123"."""
        if by_id := re.fullmatch(r"(node|way|relation)[/ ](-?\d+)", name.strip().casefold()):
            return [e for e in self.elements if e.ref == "/".join(by_id.groups())]
        key = bare(fold(name))
        return self.by_name.get(key, []) if key else []

    @cached_property
    def bounds(self) -> Bounds | None:
        """What the file covers. Ferries and boundaries reach far beyond that, so they do not count."""
        local = [e.geometry for e in self.elements if "highway" in e.tags or "building" in e.tags]
        local = local or [e.geometry for e in self.elements if not e.geometry.is_empty]
        if not local:
            return self._stated
        west, south, east, north = shapely.total_bounds(local).tolist()
        box = shapely.box(west - 1e-5, south - 1e-5, east + 1e-5, north + 1e-5)
        if self._stated and shapely.box(*self._stated).area < 4 * box.area:
            return self._stated
        return tuple(box.bounds)


@lru_cache(maxsize=8)
def gazetteer(extract: Extract) -> Gazetteer:
    """The names of a file, read once."""
    return Gazetteer(extract)
