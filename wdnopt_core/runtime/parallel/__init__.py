"""Using several cores."""
