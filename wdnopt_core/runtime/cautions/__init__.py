"""What is said beside an answer: what it makes worse, and why it may not be trusted."""
