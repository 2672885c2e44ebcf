"""What the shell can do, for notebooks: no Hydra, no MLflow and no files."""

from chemoexp.api.fields import FieldSample, sample_field
from chemoexp.api.folders import load_runs
from chemoexp.api.functions import evaluate, fit, optimize, response, simulate
from chemoexp.api.options import make_engine, make_env, make_optimizer, make_strategy
from chemoexp.api.results import Fit, Fitness, HeldCell, Optimum, Simulation
from chemoexp.base.errors import ChemoexpWarning

__all__ = [
    "ChemoexpWarning",
    "FieldSample",
    "Fit",
    "Fitness",
    "HeldCell",
    "Optimum",
    "Simulation",
    "evaluate",
    "fit",
    "load_runs",
    "make_engine",
    "make_env",
    "make_optimizer",
    "make_strategy",
    "optimize",
    "response",
    "sample_field",
    "simulate",
]
