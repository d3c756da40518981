"""Orthogonal arrays as unions of orbits of a group (Kramer & Mesner 1976).

`search` is the entry point. `family` sweeps through `groups`; `equations` reduces M = M0 by one
of them; `plans` chooses the kinds of orbit, with `lattice` as a filter; `walker`, `tabu` and
`lanes` look for base runs; `race` shares out the effort; `unfolding` halves a foldover; `finds`
verifies and records the result.
"""

DEFAULT_GROUPS = 100
DEFAULT_WALKS = 5000
MAX_COMPONENTS = 16
MAX_RUNS = 1200
