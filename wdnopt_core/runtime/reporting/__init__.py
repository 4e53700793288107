"""From confirmed designs to a result, with its tables."""
