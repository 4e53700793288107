import pytest


@pytest.fixture(scope="session")
def address():
    """A real scheduler with two worker processes, on loopback."""
    pytest.importorskip("distributed")
    from wdnopt_dask.loopback import loopback_cluster

    with loopback_cluster(2) as address:
        yield address
