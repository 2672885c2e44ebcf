"""The compiled kernels. Only `options` and `records` can be imported without numba, which is slow to load."""
