"""Cells in fields: from an environment to arrays, through an engine, to fitness or tracks."""
