"""What a name or shape was taken to mean."""

from dataclasses import dataclass
from enum import IntEnum

from shapely.geometry.base import BaseGeometry

from tflp_geo.places.plane import middle


class Rank(IntEnum):
    """Which of several features of one name is meant: the lowest."""

    BOUNDARY = 0
    SETTLEMENT = 1
    FEATURE = 2
    STREET = 3
    SIGN = 4  # stops and signposts, which borrow the name of something nearby

    @property
    def tier(self) -> int:
        """Towns (0) outrank the shops and streets named after them (1), and those their bus stops (2)."""
        return 0 if self <= Rank.SETTLEMENT else 2 if self == Rank.SIGN else 1


@dataclass(frozen=True)
class Place:
    """What a name or shape was taken to mean.

    Attributes
    ----------
    geometry
        In WGS 84.
    description
        The match in words, for the planner to check.
    kind
        What the map calls it, such as "village" or "hospital".
    rank
        None for a shape that the planner gave.
    heart
        The mapped centre of a settlement, which may be far from the middle of its boundary.
    doubt
        What to warn of when it is used as an area.
    """

    geometry: BaseGeometry
    description: str
    kind: str = ""
    rank: Rank | None = None
    heart: BaseGeometry | None = None
    doubt: str = ""

    @property
    def centre(self) -> BaseGeometry:
        """The one point that stands for the place."""
        return middle(self.geometry) if self.heart is None else self.heart
