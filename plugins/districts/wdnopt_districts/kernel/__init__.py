"""The compiled search loop: from flags to districts, and moves between layouts."""
