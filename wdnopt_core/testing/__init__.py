"""The conformance kit: named checks that a component keeps its interface's promises.

    @pytest.mark.parametrize("check", checks(EmbodiedCarbon()))
    def test_conforms(check):
        check()

The names in `__all__` are public. Every submodule is private.
"""

from wdnopt_core.testing.suite import NamedCheck, checks
from wdnopt_core.testing.trial import sample_spec

__all__ = ["NamedCheck", "checks", "sample_spec"]
