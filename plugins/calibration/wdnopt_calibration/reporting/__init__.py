"""What is shown of a fit."""
