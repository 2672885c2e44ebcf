"""From a list of configs to finished folders."""
