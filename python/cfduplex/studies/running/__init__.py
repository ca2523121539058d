"""Computes the drops that a folder lacks, on threads or with Dask."""
