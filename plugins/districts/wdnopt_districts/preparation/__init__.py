"""What is worked out once before the search: the trunk, the prices and the variables."""
