"""Tables for spreadsheet programs, in which text never becomes a formula."""

import csv
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tflp_geo.files import PathLike, atomic_path
from tflp_geo.limits import check_limit

_XLSX_ROWS = 1_048_575


def _plain(cell: Any) -> Any:
    """A number, text or None; a list becomes its items with spaces between."""
    if isinstance(cell, list | tuple | np.ndarray):
        return " ".join(map(str, cell))
    if pd.isna(cell):
        return None
    cell = cell.item() if isinstance(cell, np.generic) else cell
    return cell if isinstance(cell, int | float) else str(cell)


def _inert(cell: Any) -> Any:
    cell = _plain(cell)
    if isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@＝＋－＠")):
        return f"'{cell}"
    return cell


def _with_named_index(frame: pd.DataFrame) -> pd.DataFrame:
    named = any(frame.index.names) and not set(frame.index.names) & set(frame.columns)
    return pd.DataFrame(frame).reset_index(drop=not named)


def write_csv(frame: pd.DataFrame, path: PathLike) -> Path:
    """Write UTF-8 CSV atomically, with the index if it is named.

    Text that a spreadsheet would calculate gets a leading apostrophe, which `read_table` takes off again.
    """
    table = _with_named_index(frame)
    columns = [
        column if column.dtype.kind in "biuf" else pd.Series([*map(_inert, column)], dtype=object)
        for _, column in table.items()
    ]
    table = pd.DataFrame(dict(enumerate(columns))).set_axis([*map(_inert, table.columns)], axis=1)
    with atomic_path(path) as scratch:
        # Excel needs the byte-order mark. Quoting all text keeps a ";" in a name from starting a new cell.
        table.to_csv(scratch, index=False, encoding="utf-8-sig", quoting=csv.QUOTE_NONNUMERIC)
    return Path(path).expanduser()


def write_xlsx(frames: pd.DataFrame | Mapping[str, pd.DataFrame], path: PathLike) -> Path:
    """Write a workbook atomically, from one frame or from a frame for each sheet name."""
    from openpyxl import Workbook

    sheets = {"table": frames} if isinstance(frames, pd.DataFrame) else frames
    for name, frame in sheets.items():
        check_limit(f"Rows of sheet {name!r}", len(frame), _XLSX_ROWS, "Write CSV instead.")
    with atomic_path(path) as scratch:
        book = Workbook(write_only=True)
        for name, frame in sheets.items():
            sheet, table = book.create_sheet(name), _with_named_index(frame)
            sheet.freeze_panes = "A2"
            for row in (table.columns, *table.itertuples(index=False, name=None)):
                sheet.append([_xlsx_cell(sheet, _plain(cell)) for cell in row])
        book.save(scratch)
    return Path(path).expanduser()


def _xlsx_cell(sheet: Any, value: Any) -> Any:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    if not isinstance(value, str) and (value is None or math.isfinite(value)):
        return value
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("", str(value)))
    cell.data_type = "s"
    cell.quotePrefix = True  # Stays text when the cell is edited, too.
    return cell
