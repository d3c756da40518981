"""The earlier home of `oofa.assess.factors`."""

from oofa.assess.factors import *  # noqa: F403
