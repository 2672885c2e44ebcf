from chemoexp import Parameter, Params, Strategy, Values


class Blind(Strategy):
    """Senses nothing: A = B = 0. The yardstick of relative fitness."""

    free = {"alpha0": Parameter(0.0089, 1e-4, 1), "beta": Parameter(0.056, 0.003, 100)}

    def response(self, values: Values) -> Params:
        # With A = B = 0, τ only sets the fixed-step engine's step. It is the speculator's.
        return Params(**values, A=0.0, B=0.0, tau=self.params.get("tau") or 33.0)
