"""What every component shares: a name, and options that are its own frozen fields."""

from typing import ClassVar

from wdnopt_core.inputs.options import Options


class Component(Options):
    """A named, frozen choice of options. Its docstring's first line describes it to users.

    A component holds no state and must pickle. Its `prepare` or `solve` method builds whatever a
    run needs, and is the place to import a heavy library.
    """

    name: ClassVar[str]
    """What a spec calls it."""
    kind: ClassVar[str]
    """Set by the interface that it implements."""
    since_api: ClassVar[int] = 1
    """For wdnopt's own components: the API that added it. A plugin may have had its name first."""

    @property
    def label(self) -> str:
        """What results and messages call this instance."""
        return self.name
