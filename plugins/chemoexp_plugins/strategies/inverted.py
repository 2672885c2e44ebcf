from chemoexp import Parameter, Params, Strategy, Values


class Inverted(Strategy):
    """Tumbles more where there is more: A > 0 and B = 0."""

    free = {
        "alpha0": Parameter(0.0016, 1e-3, 1),
        "beta": Parameter(0.048, 0.003, 10),
        "A": Parameter(3.7, 0.05, 300),
        "tau": Parameter(5.8, 0.1, 100),
    }

    def response(self, values: Values) -> Params:
        return Params(**values, B=0.0)
