"""Extended periods, and the steady cases that need more than `steady` gives."""
