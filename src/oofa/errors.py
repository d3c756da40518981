"""The exceptions `oofa` raises on purpose. Each message names the cause and the place."""

from collections.abc import Iterable
from difflib import get_close_matches


class OofaError(Exception):
    """Base of every deliberate error. `exit_status` is what the command line returns for it."""

    exit_status = 2


class InputError(OofaError, ValueError):
    """A request, a file or a value that cannot be used."""


class NoSuchDesignError(OofaError):
    """A well-formed request for a design that cannot exist, does not exist or is not known."""

    exit_status = 1


class AuditError(OofaError):
    """Two computations that must agree do not, so the result cannot be trusted."""

    exit_status = 1


def unknown_name(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a misspelt name: it suggests the nearest known one and lists the rest."""
    names = list(known)
    folded = {candidate.casefold(): candidate for candidate in names}
    nearest = get_close_matches(name.casefold(), folded, n=1, cutoff=0.5)
    hint = f" Did you mean '{folded[nearest[0]]}'?" if nearest else ""
    return InputError(f"Unknown {kind} '{name}'.{hint} Choose from: {', '.join(names)}.")
