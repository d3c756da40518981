"""Least squares, spans, analysis of variance, tests and selection, for any linear model."""
