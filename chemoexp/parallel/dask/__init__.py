"""Cells on a Dask cluster. Jobs and replicates stay in the parent, which writes all files."""

from chemoexp.parallel.dask.pool import ClusterPool

__all__ = ["ClusterPool"]
