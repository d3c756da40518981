"""The HDF5 catalogue: storing, ranking, querying, merging and auditing arrays."""

from oofa.catalogue.catalogue import Catalogue

__all__ = ["Catalogue"]
