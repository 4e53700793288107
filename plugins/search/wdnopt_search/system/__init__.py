"""The search for a study that decides pipes, tanks, pumps and their operation together."""
