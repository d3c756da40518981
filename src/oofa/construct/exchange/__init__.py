"""Exchange search: annealing with rank-one updates, within orders or over a list of candidates."""
