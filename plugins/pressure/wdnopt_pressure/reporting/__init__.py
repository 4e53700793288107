"""What is shown of a design."""
