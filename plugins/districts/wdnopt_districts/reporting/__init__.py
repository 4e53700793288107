"""A finished layout: its edits, tables and savings, its audit, and why it fails."""
