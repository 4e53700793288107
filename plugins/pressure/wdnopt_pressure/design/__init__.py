"""What can be decided, and what each decision does to the file."""
