"""The paper's two filters, written as a user would write a pathway."""

from chemoexp.model.pathway import Pathway
from chemoexp.model.response import Params, Response
from chemoexp.model.strategy import Parameter


class Filters(Pathway):
    """The paper's response."""

    free = {
        "alpha0": Parameter(1, 1e-3, 10),
        "beta": Parameter(1, 1e-3, 100),
        "A": Parameter(1, -1e4, 1e4),
        "B": Parameter(-1, -1e4, 1e4),
        "tau": Parameter(1, 0.01, 100),
    }

    def adapted(self, c: float) -> tuple[float, float]:
        return c, c

    def change(self, c: float, m1: float, m2: float) -> tuple[float, float]:
        return (c - m1) / self.tau, (m1 - m2) / self.tau

    def rates(self, c: float, m1: float, m2: float) -> tuple[float, float]:
        return max(0, self.alpha0 + self.A * m1 + self.B * m2), self.beta


def as_pathway(params: Params) -> Response:
    return Filters().response(params.as_dict())
