"""Fits of the response to a measured time course of tumbling probability."""
