"""The versions of the search's rules. A resume replays the search, so a job keeps the one that it began with.

1. Bounds follow only the unit of concentration, a search ends when its curve stops rising, and its result is
   the mean of its last points.
2. Bounds follow all units, the stopping rule allows for noise, and the result wins a race of finalists.
"""

FIRST_RULES, RULES = 1, 2
