"""Putting a candidate and a loading case into an open project, changing only what differs."""
