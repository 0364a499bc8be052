"""A client of Tunery's HTTP API. Start with `connect`."""

from ._client import Client, connect
from ._errors import (
    CancelledError,
    ConflictError,
    DeniedError,
    InputError,
    LimitError,
    NotFoundError,
    TuneryError,
    UnavailableError,
)
from ._model import Model
from ._recommender_study import RecommenderStudy
from ._rollout import Rollout
from ._study import Study
from ._trial import FinishedTrial, Trial, TrialPruned

__version__ = "0.1.0"

__all__ = [
    "CancelledError",
    "Client",
    "ConflictError",
    "DeniedError",
    "FinishedTrial",
    "InputError",
    "LimitError",
    "Model",
    "NotFoundError",
    "RecommenderStudy",
    "Rollout",
    "Study",
    "Trial",
    "TrialPruned",
    "TuneryError",
    "UnavailableError",
    "connect",
]
