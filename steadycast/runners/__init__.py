"""Where batches of windows are fitted: on threads, in processes, or on a Dask cluster."""
