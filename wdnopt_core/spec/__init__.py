"""The keys of a spec, and those of its values that name components, networks and results."""
