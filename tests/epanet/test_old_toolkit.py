from importlib.util import find_spec
from pathlib import Path

import pytest

from wdnopt_epanet.codes import Counted, LinkValue, NodeValue
from wdnopt_epanet.old_toolkit import OldProject, old_library


@pytest.mark.parametrize("name", ["Net1", "ky4"])
def test_reading_all_elements_gives_what_epanet_gives_for_each(name):
    if old_library() is None:
        pytest.skip("wntr has no EPANET 2.2 for this machine")
    path = Path(find_spec("wntr").origin).parent / "library" / "networks" / f"{name}.inp"
    project = OldProject(path.read_bytes(), old_library())
    nodes, links = (range(1, project.count(each) + 1) for each in (Counted.NODES, Counted.LINKS))
    assert project.node_values(NodeValue.ELEVATION).tolist() == [
        project.number("getnodevalue", node, NodeValue.ELEVATION) for node in nodes
    ]
    assert project.link_values(LinkValue.DIAMETER).tolist() == [
        project.number("getlinkvalue", link, LinkValue.DIAMETER) for link in links
    ]
