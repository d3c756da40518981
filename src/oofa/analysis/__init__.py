"""Analysis of a finished experiment: fitting, selection, model averaging and the best orders."""
