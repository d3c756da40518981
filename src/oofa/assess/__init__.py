"""What a given design is, how good it is, and whether it is another in disguise."""

from oofa.assess.checking import Check, check
from oofa.assess.comparing import Comparison, compare
from oofa.assess.placement import Placement
from oofa.assess.scores import ModelScores

__all__ = ["Check", "Comparison", "ModelScores", "Placement", "check", "compare"]
