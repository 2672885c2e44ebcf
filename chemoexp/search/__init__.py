"""Evolving a response: the screened start, the loop around an optimizer, and replicates."""
