"""A saved model applied to a recording."""

from vigilab.scoring.models import Model, open_model
from vigilab.scoring.scorer import Scored, score

__all__ = ["Model", "Scored", "open_model", "score"]
