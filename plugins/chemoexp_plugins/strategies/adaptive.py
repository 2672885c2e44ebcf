from chemoexp import Parameter, Params, Scales, Strategy, Values


class Adaptive(Strategy):
    """Compares now with just before, like E. coli: B > 0 and A = -B."""

    free = {
        "alpha0": Parameter(0.0065, 1e-3, 1),
        "beta": Parameter(4.2, 0.01, 100),
        "B": Parameter(2100, 0.1, 1e5),
        "tau": Parameter(0.016, 0.01, 3),
    }

    def response(self, values: Values) -> Params:
        return Params(**values, A=-values["B"])

    def paper_start(self, scales: Scales) -> dict[str, tuple[float, float]]:
        return {"B": (1, 10)} if scales.time >= 1e4 else {}
