from chemoexp.conformance import EnvironmentTests


class TestTide(EnvironmentTests):
    plugin = "tide"
