"""Starting a Dask cluster, or attaching to one."""
