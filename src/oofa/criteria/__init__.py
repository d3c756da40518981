"""Strength, efficiencies and alias traces, for one design or a stack of them. Only numpy."""
