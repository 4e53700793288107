"""The network as a graph: its mains, its trunk and the areas off the trunk."""
