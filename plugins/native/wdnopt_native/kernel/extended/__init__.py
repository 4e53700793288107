"""The kernel for extended periods, and for steady cases in which more than pipes can change."""
