"""Finds plugins, and points to the line of one that fails."""
