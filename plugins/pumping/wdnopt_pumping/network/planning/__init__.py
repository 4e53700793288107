"""Starting schedules by dynamic programming, for a few pumps at a time.

The cheapest schedules graze their limits, and a search by small moves seldom falls on them.
"""
