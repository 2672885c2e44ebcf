import math

from chemoexp import Concentration, Dimension, Parameter, Pathway

RATE, TIME = Dimension(time=-1), Dimension(time=1)


class BrownBerg(Pathway):
    """Tumbles less while the share of bound receptors is rising (Brown and Berg 1974).

    Their S, the recent rate of that rise, is (bound - past)/tau, with `past` the average of the bound share.
    """

    K: Concentration = 1.0
    """Dissociation constant of the receptor: 100 µM."""

    free = {
        "alpha0": Parameter(1 / 0.86, 1e-3, 10, dimension=RATE),
        "beta": Parameter(1 / 0.14, 0.01, 100, dimension=RATE),
        "gain": Parameter(660, 1, 1e4, dimension=TIME),
        "tau": Parameter(1, 0.05, 100, dimension=TIME),
    }

    def adapted(self, c: float) -> float:
        return c / (self.K + c)

    def change(self, c: float, past: float) -> float:
        return (c / (self.K + c) - past) / self.tau

    def rates(self, c: float, past: float) -> tuple[float, float]:
        return self.alpha0 * math.exp(min(-self.gain * self.change(c, past), 600)), self.beta
