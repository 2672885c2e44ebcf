"""The built-in environments, strategies and optimizers, one per file."""
