import pandas as pd

from tests.support.fork import ODD
from tflp_geo.maps import Bars, Figures, Items, Report, Section, Table, Text


def test_sections_are_replaced_in_place_added_and_left_out():
    report = Report(title="T", sections=[Section(key, key, [Text("old")]) for key in "abc"])
    changed = (
        report.with_section(Section("a", "A", [Text("new")])).with_section(Section("d", "D", [])).without("b")
    )
    assert [section.heading for section in changed.sections] == ["A", "c", "D"]
    assert "<h2>D</h2>" not in changed.html()  # it has nothing to say


def test_every_block_keeps_names_as_text():
    blocks = [
        Text(ODD),
        Items([(ODD, ODD)]),
        Figures([(ODD, ODD)]),
        Table(pd.DataFrame({ODD: [ODD]})),
        Bars([(ODD, "red")], [(ODD, [0.0])]),
    ]
    page = Report(title=ODD, lead=ODD, sections=[Section("k", ODD, blocks)], attribution=ODD).html()
    assert "<i id=odd>" not in page
    assert page.count("&lt;i id=odd&gt;{{ 7*7 }}") == 15
