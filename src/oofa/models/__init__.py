"""The models for order of addition: their columns, their terms and their full-design moments."""

from oofa.models.columns import Columns
from oofa.models.model import MODEL_NAMES, Model, get_model, get_models, model_names
from oofa.models.products import pwo_columns

__all__ = [
    "MODEL_NAMES", "Columns", "Model", "get_model", "get_models", "model_names", "pwo_columns",
]  # fmt: skip
