"""Writes to one run. Each compares with what the store holds, so it can be repeated after a kill."""

import getpass
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from chemoexp.tracking.connection import CALL_SECONDS, Connection

if TYPE_CHECKING:
    from mlflow.entities import Run

SEAL = "chemoexp.logged"
"""The fingerprint of the files that a run mirrors in full. It is written last."""
LAST_STEP = "chemoexp.last_generation"
GENERATIONS_PER_BATCH = 150
"""With six metrics each, within MLflow's 1000 for a batch."""
SLOWEST_UPLOAD = 2e5
"""Bytes per second."""


class RunWriter:
    def __init__(self, connection: Connection, run: "Run") -> None:
        self._connection, self._run = connection, run
        self.id: str = run.info.run_id
        self.experiment: str = run.info.experiment_id
        self.status: str = run.info.status
        self.params: dict[str, str] = dict(run.data.params)
        self.tags: dict[str, str] = dict(run.data.tags)

    @classmethod
    def create(
        cls, connection: Connection, experiment: str, name: str, started: int | None, tags: dict[str, str]
    ) -> "RunWriter":
        """The tags are stored in one transaction with the run, so it can always be found by them."""
        with suppress(KeyError, OSError):
            tags = {"mlflow.user": getpass.getuser(), **tags}
        return cls(connection, connection.client.create_run(experiment, started, tags, name[:250]))

    def log(
        self,
        params: Mapping[str, str] | None = None,
        tags: Mapping[str, str] | None = None,
        metrics: Mapping[str, float] | None = None,
    ) -> None:
        """Params that are there stay. An empty tag is removed. A changed metric gets the next step."""
        from mlflow.entities import Metric, Param, RunTag

        params = {key: value for key, value in (params or {}).items() if key not in self.params}
        tags = {key: value for key, value in (tags or {}).items() if value != self.tags.get(key, "")}
        latest, points = self._run.data.metrics, []
        for key, value in (metrics or {}).items():
            if value != latest.get(key):
                step = len(self._connection.client.get_metric_history(self.id, key)) if key in latest else 0
                points.append(Metric(key, value, self._time(step), step))
        for key in (key for key, value in tags.items() if not value):
            self._connection.client.delete_tag(self.id, key)
        new_tags = [RunTag(key, value) for key, value in tags.items() if value]
        if points or params or new_tags:
            self._connection.client.log_batch(
                self.id, points, [Param(*pair) for pair in params.items()], new_tags, synchronous=True
            )
        self.params |= params
        self.tags |= tags

    def log_curves(self, curves: Mapping[int, Mapping[str, float]]) -> None:
        """The generations after the last one that the run has."""
        from mlflow.entities import Metric, RunTag

        steps = sorted(step for step in curves if step > int(self.tags.get(LAST_STEP, -1)))
        for first in range(0, len(steps), GENERATIONS_PER_BATCH):
            batch = steps[first : first + GENERATIONS_PER_BATCH]
            points = [
                Metric(key, value, self._time(step), step)
                for step in batch
                for key, value in curves[step].items()
            ]
            mark = RunTag(LAST_STEP, str(batch[-1]))
            self._connection.client.log_batch(self.id, points, tags=[mark], synchronous=True)

    def upload(self, folder: Path, files: list[Path]) -> None:
        for file in files:
            client, inside = self._connection.client, file.parent.relative_to(folder)
            self._connection.pulse(CALL_SECONDS + file.stat().st_size / SLOWEST_UPLOAD)
            client.log_artifact(self.id, str(file), inside.as_posix() if inside.parts else None)

    def set_status(self, status: str, ended: int | None = None) -> None:
        if status != self.status or ended not in (None, self._run.info.end_time):
            self._connection.client.set_terminated(self.id, status, ended)
            self.status = status

    def _time(self, step: int) -> int:
        """MLflow drops a repeated point only if its time is the same too, so the clock cannot be used."""
        return int(self._run.info.start_time) + step
