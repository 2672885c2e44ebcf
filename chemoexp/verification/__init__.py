"""Checks of the engines against theory and against each other. See docs/findings/verification.md."""
