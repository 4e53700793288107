"""The compiled solver. Of these modules, only `data` and `memory` do not load numba."""
