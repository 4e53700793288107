"""The solver `programme`: which works each phase pays for."""
