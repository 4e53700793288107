import pytest
from wdnopt_core import read_network
from wdnopt_core.testing import checks

from wdnopt_my_loader import MyLoaderLoader


@pytest.mark.parametrize("check", checks(MyLoaderLoader(), network="my_loader:4"))
def test_conforms(check):
    check()


def test_the_ring_has_the_size_asked_for():
    network = read_network("my_loader:5")
    assert (len(network.nodes), len(network.links)) == (6, 6)
