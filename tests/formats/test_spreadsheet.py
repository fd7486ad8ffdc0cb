import csv

import numpy as np
import pandas as pd

from tflp_geo.formats.spreadsheet import write_csv
from tflp_geo.formats.tables import read_table

NAMES = ["=1+1", "+44 Road", "-x", "@home", "Töölö; =2", "#N/A"]
FRAME = pd.DataFrame({"name": NAMES, "=load": [-1.5, 2, np.nan, np.inf, 0, 1], "roads": [(1, 2)] * 6})


def test_csv_text_is_inert_and_numbers_stay_numbers(tmp_path):
    with write_csv(FRAME, tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))
    assert rows[:2] == [["name", "'=load", "roads"], ["'=1+1", "-1.5", "1 2"]]
    assert not any(row[0].startswith(tuple("=+-@")) for row in rows)


def test_what_is_written_reads_back(tmp_path):
    table = read_table(write_csv(FRAME.rename_axis("road"), tmp_path / "a.csv"), {"load": ()}, ["load"])
    assert list(table["name"]) == NAMES
    assert list(table["road"]) == list("012345")
    np.testing.assert_array_equal(table["load"], FRAME["=load"])
