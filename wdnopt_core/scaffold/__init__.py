"""A new plugin package, filled in from the files in templates/."""

from wdnopt_core.scaffold.package import KINDS, write_plugin

__all__ = ["KINDS", "write_plugin"]
