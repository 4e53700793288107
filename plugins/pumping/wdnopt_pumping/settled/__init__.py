"""The settled operation: clock times and level controls that repeat, week after week."""
