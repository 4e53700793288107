"""What stands between a search's best design and the word "confirmed"."""
