import gzip

import pytest
from wdnopt_core import Source
from wdnopt_core.testing import checks, sample_spec

from wdnopt_my_format import MyFormatFormat


@pytest.mark.parametrize("check", checks(MyFormatFormat()))
def test_conforms(check):
    check()


def test_it_reads_a_compressed_file():
    packed = gzip.compress(sample_spec()["network"].read_bytes())
    network = MyFormatFormat().read(Source("network.inp.gz", packed))
    assert network.links.length.sum() == pytest.approx(4700)
