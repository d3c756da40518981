"""Figures, made without pyplot or a display."""
