"""Numbers as people type them, with either decimal mark."""

import math
import re
import unicodedata
from collections.abc import Callable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tflp_geo.errors import TflpError, check_choice


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<group>[{thousands} '’])\d{{3}}(?:(?P=group)\d{{3}})*"
    whole, mark = rf"(?:\d+|{grouped})", re.escape(decimal)
    return re.compile(rf"[+-]?(?:{whole}(?:{mark}\d*)?|{mark}\d+)(?:[eE][+-]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def readings(cell: Any) -> dict[str, float]:
    """What a cell is worth under each decimal mark that it can be read with."""
    if not isinstance(cell, str):
        is_number = isinstance(cell, Real | Decimal) and not isinstance(cell, bool)
        return dict.fromkeys(_PATTERNS, float(cell)) if is_number else {}
    text = unicodedata.normalize("NFKC", cell).strip().replace("−", "-")
    if text.casefold() in ("inf", "infinity", "∞"):
        return dict.fromkeys(_PATTERNS, math.inf)
    found = {}
    for mark, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(text):
            found[mark] = float(text.replace(match["group"] or " ", "").replace(",", "."))
    return found


def parse_numbers(
    cells: NDArray[Any], where: Callable[[int], str], *, decimal: str | None = None, trust_point: bool = False
) -> NDArray[np.float64]:
    """Read cells that share one decimal mark; empty cells give NaN.

    `1,200` and `1.200` follow `decimal`, else the other cells, else they are refused. With `trust_point`,
    for sources in which a point is the rule, `1.200` is 1.2. `where` names the cell at a position.
    """
    check_choice("decimal", decimal, (None, ".", ","))
    if cells.dtype.kind in "iuf":
        return cells.astype(np.float64)
    codes, distinct = pd.factorize(cells)
    options = [readings(cell) for cell in distinct]

    def describe(code: int) -> str:
        return f"{where(int(np.argmax(codes == code)))}: {str(distinct[code])[:60]!r}"

    witness: dict[str, int] = {}
    for code, option in enumerate(options):
        if not option:
            raise TflpError(f"{describe(code)} is not a number. {_remedy(distinct[code])}")
        if decimal and decimal not in option:
            raise TflpError(f"{describe(code)} does not have the decimal mark {decimal!r}. Correct it.")
        if len(option) == 1:
            witness.setdefault(next(iter(option)), code)
    if len(witness) == 2:
        raise TflpError(
            f"{describe(witness[','])} has a decimal comma, but {describe(witness['.'])} has a decimal "
            "point. Use one of them throughout."
        )
    mark = decimal or next(iter(witness), None)
    for code, option in enumerate(options):
        if not mark and option["."] != option[","] and not (trust_point and "." in distinct[code]):
            small, large = sorted(option.values(), key=abs)
            raise TflpError(
                f"{describe(code)} is ambiguous: it could be {large:g} or {small:g}. Write the numbers "
                'without thousands separators. read_flows and with_background also take decimal="." or ",".'
            )
    return np.asarray(np.array([*(option[mark or "."] for option in options), np.nan])[codes])


def _remedy(cell: Any) -> str:
    if str(cell).startswith("="):
        return "The formula has no saved result: open the file in a spreadsheet program and save it."
    return "Write a plain number such as 400."
