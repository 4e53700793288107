"""Writing `Edits` into the user's own text."""
