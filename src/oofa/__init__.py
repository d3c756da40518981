"""Designs and analysis for order-of-addition experiments."""

__version__ = "0.1.0"
