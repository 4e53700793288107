"""The compiled solver. Of these modules, only `data` can be imported without loading numba."""
