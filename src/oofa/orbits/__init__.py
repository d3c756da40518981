"""Orthogonal arrays as unions of orbits of a group (Kramer & Mesner 1976).

`search` is the entry point. It sweeps through `groups`; `equations` reduces M = M0 by one of them;
`tabu` looks for base runs that solve the equations; `unfolding` halves a foldover; and `finds`
verifies and records the result.
"""

DEFAULT_GROUPS = 100
DEFAULT_WALKS = 5000
MAX_COMPONENTS = 16
MAX_RUNS = 1200
