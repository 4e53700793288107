import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from networks import network
from studies import main_text
from wdnopt_core import InputError, Table


def table(tmp_path, content):
    path = tmp_path / "pipes.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return Table.read(path)


@pytest.mark.parametrize(
    "content",
    [
        "diameter_mm,cost_per_m\n304.8,45.73\n1016,1278.5\n",
        "diameter_mm;cost_per_m\r\n304,8;45,73\r\n1.016;1.278,5\r\n",
        "sep=;\ndiameter_mm;cost_per_m\n304,8;45,73\n1 016;1\xa0278,5\n",
        'diameter_mm,cost_per_m\n304.8,$45.73\n"1,016","1,278.5"\n',
        "Pipe prices, 2024\n\nDiameter (mm),Cost (€/m),Notes\n\n304.8,45.73,x\n,,\n1016,1278.5,\n",
        "DIAMETER_IN\tCost per m\r12\t45.73\r40\t1278.5".encode("utf-16"),
        "\ufeffdiameter [m] , cost_per_km\n0.3048 , 45730\n1.016 , 1278500",
        "Preços;;\nid;diameter_mm;cost_per_m\nç;304,8;45,73\nã;1016;1278,5".encode("cp1252"),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, content):
    read = table(tmp_path, content)
    assert read.numbers("diameter", "diameter") == pytest.approx([0.3048, 1.016])
    assert read.numbers("cost", "per_length") == pytest.approx([45.73, 1278.5])


def test_a_workbook_with_a_title(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Limits"], [], ["ID", "Min pressure (psi)"], [7, 43.33], ["010", 0]):
        book.active.append(row)
    book.save(tmp_path / "limits.xlsx")
    read = Table.read(tmp_path / "limits.xlsx")
    assert read.text("id") == ["7", "010"]
    assert read.numbers("min_pressure", "pressure") == pytest.approx([30.48, 0])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("diameter_mm;cost\n1.016;5\n", r"line 2.*could mean 1.016 or 1016"),
        ('diameter_mm,cost\n"1,016",5\n', r"line 2.*could mean 1016 or 1.016"),
        ("diameter_mm,cost\n100,5\n-150,6\n", r"line 3.*-150.*greater than zero"),
        ("diameter_mm,cost\n100,5\nbig,6\n", r"line 3.*'big'.*not a number"),
        ("diameter_mm,cost\n100,5\n#DIV/0!,6\n", r"line 3.*not a number"),
        ("diameter_mm,cost\n100,5\n,6\n", r"line 3.*blank"),
        ("diameter_mm,cost\n100,5\n150,6,5\n", r"line 3.*more cells"),
        ("diameter_kg,cost\n100,5\n", r"'diameter_kg'.*mm"),
        ("diameter_mm,diameter_in\n100,4\n", "both give"),
        ("size,cost\n100,5\n", r"'diameter_mm'.*size, cost"),
        ("", "headers"),
        (b"PK\x03\x04broken", "workbook"),
    ],
)
def test_a_faulty_table_is_named_with_the_place(tmp_path, content, message):
    with pytest.raises(InputError, match=f"pipes.csv.*{message}"):
        table(tmp_path, content).numbers("diameter", "diameter", sign="positive")


@pytest.mark.parametrize(("ids", "message"), [("a\naa", "no node 'aa'.*'a'"), ("a\na", "twice")])
def test_rows_name_each_element_once(tmp_path, ids, message):
    with pytest.raises(InputError, match=f"line 3.*{message}"):
        table(tmp_path, f"id\n{ids}").elements(network(main_text()).nodes)


@given(
    st.lists(st.integers(1, 10**10), min_size=1, max_size=6), st.sampled_from([",.", ".,", " ,"])
)
def test_grouped_numbers_with_cents_are_never_misread(tmp_path, cents, marks):
    cells = [f"{value / 100:,.2f}".translate(str.maketrans(",.", marks)) for value in cents]
    read = table(tmp_path, "id;cost\n" + "".join(f"x;{cell}\n" for cell in cells))
    assert list(read.numbers("cost")) == [value / 100 for value in cents]
