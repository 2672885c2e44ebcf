"""Where runs are logged."""

from typing import ClassVar

from chemoexp.settings import Settings


class TrackingSettings(Settings):
    """The MLflow store."""

    group: ClassVar[str] = "tracking"

    uri: str | None = None
    """A store or a server. Left out, MLFLOW_TRACKING_URI, or else SQLite in outputs/mlflow.db."""
    experiment: str = "chemoexp"
    """The MLflow experiment that holds the runs."""
    enabled: bool = True
    """If false, nothing is logged until `chemoexp sync`."""
