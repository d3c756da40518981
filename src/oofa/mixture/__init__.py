"""Mixture experiments in which the order of addition matters too."""
