"""Which chemotactic strategy wins in which environment.

The names here are the public interface: docs/python.md covers the functions, and docs/plugins.md the
contracts. Everything else may change between releases.
"""

from chemoexp import limits
from chemoexp.api import (
    ChemoexpWarning,
    evaluate,
    make_engine,
    make_env,
    make_optimizer,
    make_strategy,
    optimize,
)
from chemoexp.environment import Environment, Epochs, Scales
from chemoexp.errors import ChemoexpError, ConfigError
from chemoexp.fitness import Fitness, FitnessSettings
from chemoexp.model import Array, Cell, Params
from chemoexp.noise import autoregressive
from chemoexp.optimizer import Generations, Optimizer, Proposal, Search, Window
from chemoexp.search.cma import cma_search
from chemoexp.search.evolution import Optimum
from chemoexp.settings import Count, NonNegative, Positive, Probability
from chemoexp.space import Space
from chemoexp.strategy import Parameter, Strategy, Values
from chemoexp.text import short_number

__all__ = [
    "Array",
    "Cell",
    "ChemoexpError",
    "ChemoexpWarning",
    "ConfigError",
    "Count",
    "Environment",
    "Epochs",
    "Fitness",
    "FitnessSettings",
    "Generations",
    "NonNegative",
    "Optimizer",
    "Optimum",
    "Parameter",
    "Params",
    "Positive",
    "Probability",
    "Proposal",
    "Scales",
    "Search",
    "Space",
    "Strategy",
    "Values",
    "Window",
    "autoregressive",
    "cma_search",
    "evaluate",
    "limits",
    "make_engine",
    "make_env",
    "make_optimizer",
    "make_strategy",
    "optimize",
    "short_number",
]
