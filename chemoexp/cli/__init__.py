"""The command line: Hydra composes, and the runner does the rest."""
