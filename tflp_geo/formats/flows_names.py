"""Matching the names in a table to the planner's sites."""

import re
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tflp_geo.errors import TflpError, suggest
from tflp_geo.formats.tables import cell_text, fold
from tflp_geo.formats.tables_cells import trim


def _loose(cell: Any) -> str:
    """Also without the zeros that spreadsheets add to and take from zone numbers."""
    text = fold(trim(cell) or "") if isinstance(cell, str) else fold(cell)
    number = re.fullmatch(r"0*(\d+)(\.0+)?", text)
    return number[1] if number else text


class SiteNames:
    """The known sites. With none given, any name is taken, spelt as it first appears."""

    def __init__(self, sites: Iterable[Hashable] | None) -> None:
        self.given = sites is not None
        self.sites = {site: site for site in (() if sites is None else sites)}
        self._by_text: dict[str, list[Hashable]] = {}
        self._by_loose: dict[str, list[Hashable]] = {}
        for site in self.sites:
            self._by_text.setdefault(cell_text(trim(site)), []).append(site)
            self._by_loose.setdefault(_loose(site), []).append(site)
        self._first_spelling: dict[str, Hashable] = {}

    def matches(self, cell: Any) -> list[Hashable]:
        """The sites that a cell can mean, by the strictest comparison that finds any."""
        if cell in self.sites:
            return [self.sites[cell]]
        return self._by_text.get(cell_text(trim(cell))) or self._by_loose.get(_loose(cell), [])

    def resolve(self, cells: NDArray[Any], where: Callable[[int], str]) -> NDArray[Any]:
        """The site that each cell names. `where` names the cell at a position."""
        codes, distinct = pd.factorize(cells)
        if (codes < 0).any():
            raise TflpError(f"{where(int(codes.argmin()))} is empty. Name a site there, or delete the row.")
        sites = np.empty(len(distinct), object)
        for code, cell in enumerate(distinct.tolist()):
            found = self.matches(cell) if self.given else [self._first_spelling.setdefault(fold(cell), cell)]
            if len(found) != 1:
                raise TflpError(f"{where(int(np.argmax(codes == code)))}: {self._explain(cell, found)}")
            sites[code] = found[0]
        return np.asarray(sites[codes])

    def _explain(self, cell: Any, found: list[Hashable]) -> str:
        if found:
            return f"{cell!r} could be any of the sites {found}. Spell it exactly."
        listed = ", ".join(map(repr, list(self.sites)[:8])) + ", …" * (len(self.sites) > 8)
        hint = suggest(cell, self.sites) or f" The sites are: {listed or 'none'}."
        return f"{cell!r} is not a site. Correct the name, or add the site.{hint}"
