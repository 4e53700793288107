"""One printable page for the operator: when each pump runs, and the levels to expect."""
