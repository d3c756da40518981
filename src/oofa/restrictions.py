"""What a design remembers of the restrictions that it was built under, for its run sheet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

Pairs = frozenset[tuple[int, int]]  # (a, b): a goes in before b. Components count from 0.
Cells = Mapping[str, tuple[str | int | float | None, ...]]


@dataclass(frozen=True, kw_only=True)
class Restrictions:
    """A design that has these, even empty ones, has components that are not interchangeable.

    Every run must obey `before`, in which the `parallel` pairs are merely listed so. A run that
    obeys the pairs of one of the `variances` has its variance multiplied by that ratio. `blocks`
    (from 1) and `levels` have an entry for each run. The first `done` runs have been carried out,
    and `earlier` holds their other columns.

    `wording` has the user's own texts of the rules and variances, which a sheet keeps if they
    still mean the same.
    """

    before: Pairs = frozenset()
    parallel: Pairs = frozenset()
    variances: tuple[tuple[Pairs, float], ...] = ()
    blocks: tuple[int, ...] | None = None
    levels: Cells = field(default_factory=dict)
    done: int = 0
    earlier: Cells = field(default_factory=dict)
    wording: tuple[tuple[str, ...], tuple[str, ...]] = field(default=((), ()), compare=False)

    def for_other_orders(self) -> "Restrictions":
        """Once the orders have been changed, none of them has been carried out."""
        return replace(self, done=0, earlier={})

    def projected(self, kept: Sequence[int]) -> "Restrictions":
        """For the components `kept`, the i-th of which becomes component i."""
        number = {old: new for new, old in enumerate(kept)}

        def among(pairs: Pairs) -> Pairs:
            return frozenset((number[a], number[b]) for a, b in pairs if {a, b} <= number.keys())

        variances = [(among(p), ratio) for p, ratio in self.variances if len(among(p)) == len(p)]
        before, parallel = among(self.before), among(self.parallel)
        return replace(self, before=before, parallel=parallel, variances=tuple(variances))

    def joined(self, runs: int, other: "Restrictions", other_runs: int) -> "Restrictions":
        """For these runs followed by the other's, which get blocks of their own."""
        blocks = None
        if self.blocks or other.blocks:
            first = self.blocks or (1,) * runs
            offset = max(first)
            blocks = first + tuple(offset + block for block in other.blocks or (1,) * other_runs)
        levels = {
            name: self.levels.get(name, (None,) * runs)
            + other.levels.get(name, (None,) * other_runs)
            for name in {**self.levels, **other.levels}
        }
        return replace(
            self,
            before=self.before & other.before,
            parallel=self.parallel & other.parallel,
            variances=self.variances or other.variances,
            blocks=blocks,
            levels=levels,
        )
