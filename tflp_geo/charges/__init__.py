"""Road charges: the harm that traffic does, in the units of travel cost."""

from tflp_geo.charges.base import Charge
from tflp_geo.charges.load import Congestion, Power

KINDS: dict[str, type[Charge]] = {charge.kind: charge for charge in (Congestion, Power)}

__all__ = ["Charge", "Congestion", "Power"]
