"""Where cells run: on this machine's threads, or on Dask."""
