from . import figure as figure
from . import scatter as scatter
