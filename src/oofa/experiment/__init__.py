"""The one description of an experiment, the one way to obtain it, and its run sheet."""
