"""What cells do over time: many moving ones and their statistics, or one that is held still."""
