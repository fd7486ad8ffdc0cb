"""What all charges have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from tflp_geo.charges.terms import Context, Term
from tflp_geo.engine.arrays import Floats
from tflp_geo.errors import TflpError, suggest


@dataclass(frozen=True, kw_only=True)
class Charge(ABC):
    """A cost that traffic causes on roads. `label` names it in results; by default its kind does."""

    kind: ClassVar[str]
    label: str | None = None

    @abstractmethod
    def terms(self, context: Context) -> list[Term]:
        """Compile the charge."""

    def _per_road(self, field: str, context: Context) -> Floats:
        value, roads = getattr(self, field), context.net.roads
        if isinstance(value, str) and value not in roads:
            raise TflpError(f"{self.kind}: net.roads has no column {value!r}.{suggest(value, roads.columns)}")
        values = np.broadcast_to(
            np.asarray(roads[value] if isinstance(value, str) else value, float), len(roads)
        )
        if not (np.isfinite(values) & (values >= 0)).all():
            raise TflpError(f"{self.kind}: {field} must be a number of 0 or more on every road.")
        return values
