"""The things that a user describes: a cell, its response, an environment and an optimizer."""

# Results that users pickled with the first release name it by this path.
from chemoexp.model.response import Params as Params
