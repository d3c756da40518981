"""Listing orthogonal arrays up to isomorphism, one added component at a time.

`job` describes a search and loads no kernel; docs/architecture.md explains the method.
"""
