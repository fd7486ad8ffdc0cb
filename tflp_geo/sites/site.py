"""The planner's description of a site."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass

from tflp_geo.errors import TflpError
from tflp_geo.network import RoadNet
from tflp_geo.sites.resolved import ResolvedSite


@dataclass(frozen=True)
class Site:
    """Where a source or sink of traffic may sit."""

    ids: tuple[Hashable, ...]

    @staticmethod
    def nodes(ids: Iterable[Hashable]) -> Site:
        """One of these nodes."""
        return Site(tuple(dict.fromkeys(ids)))

    def resolve(self, net: RoadNet) -> ResolvedSite:
        """Find the site's nodes on `net`."""
        for node in self.ids:
            if node not in net.nodes.index:
                raise TflpError(f"Node {node!r} is not in the network. Take ids from net.nodes.index.")
        return ResolvedSite("one", self.ids)
