"""Short quotas, which make a search cheap."""

from chemoexp.trial import Trial

AUTO_LAPS = 100
LEAST_AUTO_QUOTA = 0.5


def auto_quota(trial: Trial) -> float:
    """Short, but long enough that finding the first peak is a small part of a cell's life.

    That is quota × T of a hundred times what a run around the ring takes.
    """
    scales = trial.field.scales
    laps_per_T = trial.cell.speed * scales.time / scales.length
    return max(AUTO_LAPS / laps_per_T, LEAST_AUTO_QUOTA)


def search_trial(trial: Trial) -> Trial:
    quota = trial.fitness.search_quota
    if quota is None:
        return trial
    return trial.with_fitness(quota=min(auto_quota(trial), trial.fitness.quota) if quota == "auto" else quota)


def screening_trial(trial: Trial) -> Trial:
    """Shorter still, and with an event budget that keeps the wild corners of the box cheap."""
    quota = min(auto_quota(trial) / 2, search_trial(trial).fitness.quota)
    return trial.with_fitness(quota=quota, event_budget=min(trial.fitness.event_budget, 1.0))
