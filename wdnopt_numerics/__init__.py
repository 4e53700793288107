"""Algorithms that several plugins share. Import the module that you need, and no other loads.

The names in each module's `__all__` are public.
"""
