"""From the tables that loggers export to one array of readings."""
