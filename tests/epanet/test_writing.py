import pytest
from hypothesis import given
from hypothesis import strategies as st

from networks import network, random_inp, replay
from studies import main_text
from wdnopt_core import Edits, NewJunction, NewPipe, PipeEdit
from wdnopt_epanet import InpFormat

USERS_FILE = """\
[TITLE]
Adução ; kept
[JUNCTIONS]
 a\t0\t100
[RESERVOIRS]
 r\t150
[PIPES]
;ID    From  To    Length  Diam    Rough
 1     r     a     1000    8       100     ;velho
 2     r     a     1000    8.000   100  0  Closed

[STATUS]
 2  Closed
[END]
notes after the end""".replace("\n", "\r\n")


def edited(data, **edits):
    return InpFormat().write(network(data).source, Edits(**edits))


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_only_the_design_changes(encoding):
    pipes = {"1": PipeEdit(diameter=0.3048, roughness=130), "2": PipeEdit(diameter=0.2032)}
    expected = USERS_FILE.replace("8       100     ;", "12      130     ;")
    assert edited(USERS_FILE.encode(encoding), pipes=pipes) == expected.encode(encoding)


def test_statuses_agree_in_both_sections():
    data = edited(USERS_FILE, pipes={"1": PipeEdit(is_open=False), "2": PipeEdit(is_open=True)})
    flow = replay(data).flow
    assert (flow["1"][0], flow["2"][0]) == (0, pytest.approx(100))


def test_additions_go_in_their_sections_with_the_files_line_ends():
    data = edited(
        USERS_FILE,
        new_junctions=(NewJunction("m", 3.048, (1, 2)),),
        new_pipes=(NewPipe("3", "a", "m", 30.48, 0.1524, 120),),
        link_tags={"3": "new"},
    )
    read = network(data)
    assert replay(data).diameter["3"][0] == pytest.approx(6)
    assert (read.links.tags[-1], list(read.nodes.xy[1])) == ("new", [1, 2])
    assert data.count(b"\n") == data.count(b"\r\n")
    assert data.endswith(b"[END]\r\nnotes after the end")


def test_a_short_line_is_filled_out():
    data = edited(main_text(pipes=["ra r a", "ab a b 500"]), pipes={"ra": PipeEdit(roughness=90)})
    links = network(data).links
    # EPANET's defaults are 330 and 10, in whatever units the file has.
    assert (links.length[0], links.diameter[0], links.roughness[0]) == (330, 0.01, 90)


@given(st.integers(0, 999), st.sampled_from(["H-W", "D-W", "C-M"]), st.integers(50, 900))
def test_what_is_written_is_read_back(seed, formula, millimetres):
    text = random_inp(seed, formula=formula)
    roughness = network(text).links.roughness[0]
    data = edited(text, pipes={"p3": PipeEdit(millimetres / 1000, roughness)})
    assert replay(data).diameter["p3"][0] == pytest.approx(millimetres)
    assert network(data).links.roughness[3] == pytest.approx(roughness)
    assert (
        sum(a != b for a, b in zip(text.split("\n"), data.decode().split("\n"), strict=True)) == 1
    )


def test_an_export_still_opens_in_epanet_2_2(tmp_path, monkeypatch):
    from wntr.epanet.toolkit import ENepanet

    monkeypatch.chdir(tmp_path)
    data = edited(
        USERS_FILE,
        pipes={"1": PipeEdit(0.3048, 130), "2": PipeEdit(is_open=True)},
        new_junctions=(NewJunction("m", 3.048, (1, 2)),),
        new_pipes=(NewPipe("3", "a", "m", 30.48, 0.1524, 120),),
        node_tags={"a": "D1"},
    )
    (tmp_path / "export.inp").write_bytes(data)
    old = ENepanet(version=2.2)
    old.ENopen("export.inp", "export.rpt", "")
    old.ENsolveH()
    head = old.ENgetnodevalue(old.ENgetnodeindex("m"), 10)
    old.ENclose()
    assert head == pytest.approx(replay(data).head["m"][0], abs=1e-3)
