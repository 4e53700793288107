"""Tables as engineers type them: units in cells, a row of units, wide digits and named sheets."""

import openpyxl
import pytest

from studies import sizing
from wdnopt_core import InputError, Study, Table


def read(tmp_path, text):
    (tmp_path / "pipes.csv").write_text(text, "utf-8")
    table = Table.read(tmp_path / "pipes.csv")
    return [*table.numbers("diameter", "diameter"), *table.numbers("cost", "per_length")]


@pytest.mark.parametrize(
    "text",
    [
        "diameter,cost\n152.4 mm,10\n304.8mm,20.5",
        'diameter,cost\n6",10\n12″,20.5',
        'diameter,cost\n"6""",$10/m\n1 ft,20.5 EUR per m',
        "diameter_mm,cost_per_ft\n6 in,3.048\n304.8,20.5 /m",
        "diameter;cost\n152,4 mm;10\n0,3048 m;20,5",
        "diameter_in,cost\n-,$\n6,10\n12,20.5",
        "Diameter,Cost\nin,$/m\n6,10\n12,20.5",
        "Prices\nDiameter,Cost,Note\n(in),[EUR/ft],-\n6,3.048,\n12,6.2484,new",
        "Diameter (in),Cost,Note\nin,per m,\n6,10,\nDiameter (in),Cost,Note\nin,per m,\n12,20.5,",
        "diameter（ｍｍ）,cost\n１５２．４,１０\n３０４．８ｍｍ,２．０５ｅ１",
    ],
)
def test_each_form_gives_6_and_12_inches(tmp_path, text):
    assert read(tmp_path, text) == pytest.approx([0.1524, 0.3048, 10, 20.5])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("diameter,cost\n100,1\n150 psi,2", "line 3: diameter is '150 psi'.*one of: m, mm"),
        ("diameter,cost\n100,2k", "line 2: cost is '2k'"),
        ("diameter,cost\n10²,1", "not a number"),
        ('diameter,cost\n1 1/2",1', "not a number"),
        ("diameter,cost\nzoll,$/m\n6,1", r"'diameter \(zoll\)' does not end in a unit"),
    ],
)
def test_a_unit_that_does_not_fit_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_a_node_named_like_a_unit_is_no_row_of_units(tmp_path):
    (tmp_path / "a.csv").write_text("id,min_pressure\nJ,\nK,20")
    assert Table.read(tmp_path / "a.csv").text("id") == ["J", "K"]


def test_a_named_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Prices for 2026"])
    sheet = book.create_sheet("New pipes")
    for row in (["diameter_mm", "cost_per_m"], [300, 100]):
        sheet.append(row)
    book.save(tmp_path / "prices.xlsx")

    def load(title):
        return Study.load(sizing(problem={"catalogue": f"{tmp_path}/prices.xlsx#{title}"}))

    assert load("new pipes").run().best.objectives["cost"] == 1500 * 100
    with pytest.raises(InputError, match=r"no sheet 'New pipe'\. Did you mean 'New pipes'"):
        load("New pipe")
