"""The HDF5 catalogue: storing, ranking, querying, merging and auditing arrays."""
