"""Charges that are a power of a road's traffic."""

from dataclasses import dataclass

import numpy as np

from tflp_geo.charges.base import Charge
from tflp_geo.charges.terms import Context, Term


@dataclass(frozen=True)
class Power(Charge):
    """δ = factor · load^exponent."""

    kind = "power"
    factor: float | str
    exponent: float

    def terms(self, context: Context) -> list[Term]:
        return [Term(context.travel * self._per_road("factor", context), self._per_road("exponent", context))]


@dataclass(frozen=True)
class Congestion(Charge):
    """δ = load · alpha · (load / capacity)^beta: the delay of all vehicles on the BPR curve."""

    kind = "congestion"
    alpha: float | str = 0.15
    beta: float | str = 4.0

    def terms(self, context: Context) -> list[Term]:
        capacity = context.net.roads["capacity_vph"].to_numpy(float)
        beta = self._per_road("beta", context)
        limited = np.isfinite(capacity) & (capacity > 0)
        weight = context.travel * self._per_road("alpha", context) / np.where(limited, capacity, 1.0) ** beta
        return [Term(np.where(limited, weight, 0.0), beta + 1)]
