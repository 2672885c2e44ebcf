from chemoexp import Parameter, Params, Strategy, Values


class Delayed(Strategy):
    """Tumbles more where there was more a while ago: A = 0 and B > 0."""

    free = {
        "alpha0": Parameter(0.002, 1e-4, 1),
        "beta": Parameter(0.05, 0.003, 10),
        "gain": Parameter(4, 0.05, 300, sensitivity=True),
        "delay": Parameter(3, 0.1, 100),
    }

    def response(self, values: Values) -> Params:
        return Params(values["alpha0"], values["beta"], A=0, B=values["gain"], tau=values["delay"])
