import pandas as pd
import pytest

from tflp_geo.errors import TflpError
from tflp_geo.formats import tables_cells
from tflp_geo.formats.tables import read_table

COLUMNS = {"road": ("street",), "count": ("vph",), "lanes": ()}


def read(tmp_path, text):
    (tmp_path / "counts.csv").write_text(text, encoding="utf-8")
    return read_table(tmp_path / "counts.csv", COLUMNS, ("count", "lanes"), optional=("lanes",))


def test_columns_are_renamed_and_rows_keep_their_line_numbers(tmp_path):
    table = read(tmp_path, "Counts\n\nNote;VPH;Street\nwet;12,5; High St \n\n;;007\n;12,5;Total\n")
    assert list(table.columns) == ["road", "count", "Note"]
    assert table["road"].to_dict() == {4: "High St", 6: "007"}
    assert table["count"][4] == 12.5
    assert pd.isna(table["count"][6])


def test_a_last_row_called_total_stays_unless_it_is_the_sum(tmp_path):
    assert list(read(tmp_path, "road,count\nA,5\nB,6\nTotal,3\n")["road"]) == ["A", "B", "Total"]


def test_a_missing_column_is_named(tmp_path):
    with pytest.raises(TflpError, match=r"no column for count.*count or vph"):
        read(tmp_path, "road,cars\nA,5\n")


def test_a_file_above_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(tables_cells, "MAX_TABLE_FILE_BYTES", 10)
    with pytest.raises(TflpError, match="above the limit"):
        read(tmp_path, "road,count\nA,5\n")
