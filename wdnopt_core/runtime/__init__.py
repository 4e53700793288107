"""Running a study: assembly, scoring, searching and confirming."""
