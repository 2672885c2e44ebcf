"""The built-in strategies. The defaults are the sets of the paper's S2 video."""
