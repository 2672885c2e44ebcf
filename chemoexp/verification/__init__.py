"""Checks of the engines against theory and against each other. docs/verification.md describes them."""
