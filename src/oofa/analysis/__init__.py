"""Analysis of a finished experiment: fitting, selection, model averaging and the best orders.

`span`, `regression`, `anova`, `comparison`, `adjustment` and `goal` know nothing of orders: they
serve any linear model with named columns.
"""
