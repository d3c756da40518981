from .designs import MixtureDesign as MixtureDesign
from .designs import build_design as build_design
from .optimum import Optimum as Optimum
from .optimum import Recipe as Recipe
from .optimum import optimise as optimise
from .pipeline import analyse as analyse
from .result import MixtureAnalysis as MixtureAnalysis
from .scoring import MixtureCheck as MixtureCheck
from .scoring import MixtureRuns as MixtureRuns
from .scoring import check as check

BLEND_KINDS: tuple[str, ...]
MAX_OPTIMISED: int
