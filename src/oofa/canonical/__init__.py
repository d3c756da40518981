"""Isomorphism of designs under relabelling of components and reversal of every run."""

from oofa.canonical.form import CanonicalForm, Symmetry, canonical_form, identifier, isomorphism

__all__ = ["CanonicalForm", "Symmetry", "canonical_form", "identifier", "isomorphism"]
