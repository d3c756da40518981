"""What to search for, how the search divides into work units, and what a unit yields."""

from dataclasses import dataclass
from math import comb

from oofa.canonical.arrays import Arrays

# The version of the division into units and of the rule that assigns each class to one unit.
# Partial results add up only within one version.
WALK = 2


@dataclass(frozen=True)
class Job:
    """Count the arrays of 4 to `components` components, and keep the best `keep` of each size.

    `components` is None to go on until none is left, and `keep` is None to keep all.
    From `keep_all_from` components on, every array is kept.
    """

    runs: int
    components: int | None = None
    strength: int = 2
    distinct: bool = False
    keep: int | None = None
    keep_all_from: int | None = None
    walk: int = WALK

    def keep_at(self, level: int) -> int | None:
        """How many arrays of `level` components to keep; None for all."""
        return None if self.keep_all_from and level >= self.keep_all_from else self.keep

    @property
    def last(self) -> int:
        """The last number of components to try: by default, the first with too few runs."""
        return self.components or next(m for m in range(4, 99) if comb(m, 2) >= self.runs)

    @property
    def parts(self) -> int:
        """How many units share each four-component parent."""
        if self.runs <= 24:
            return 16
        if self.strength == 3:
            return 256
        if (self.runs, self.last) == (36, 5):
            return 256
        return 2**11 if self.runs == 36 and self.walk > 1 else 2**15


@dataclass(frozen=True)
class Tally:
    """Counts for one number of components. Those of different units add.

    `labelled` sums 2 m! / |Aut| over the classes. `by_parents` sums, over the parents, their
    own labelled arrays times their extensions. Over a whole search the two are equal (Kaski and
    Östergård 2006). The last two fields count only the arrays that repeat no run.
    """

    classes: int = 0
    labelled: int = 0
    by_parents: int = 0
    distinct_classes: int = 0
    distinct_labelled: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(**{name: count + getattr(other, name) for name, count in vars(self).items()})


@dataclass(frozen=True)
class UnitResult:
    """What one finished unit found, by number of components."""

    unit: int
    tallies: dict[int, Tally]
    arrays: dict[int, Arrays]
