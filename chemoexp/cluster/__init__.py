"""Cells on a Dask cluster. Jobs and replicates stay in the parent, which writes all files."""

from chemoexp.cluster.pool import ClusterPool

__all__ = ["ClusterPool"]
