"""Brings the runs of one job, or of one sweep's report, up to date with its folder."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from chemoexp.errors import ChemoexpError, ConfigError
from chemoexp.storage.files import WriteError, read_json, write_json
from chemoexp.storage.folders import FINISHED, KILLED, PENDING, RUNNING, JobFolder, SweepFolder
from chemoexp.tracking import content
from chemoexp.tracking.connection import CALL_SECONDS, Connection
from chemoexp.tracking.runs import SEAL, RunWriter

STATE_FORMAT = 1
JOB, REPORT, PARENT, REPLICATE = "chemoexp.job", "chemoexp.report", "mlflow.parentRunId", "chemoexp.replicate"
LOGGED, CURRENT, DELETED, NOT_STARTED = "logged", "up to date", "deleted in MLflow", "not started"

Folder = JobFolder | SweepFolder


class Mirror:
    def __init__(self, connection: Connection, experiment: str, revive: bool = True) -> None:
        """Unless `revive`, a folder whose run was deleted in MLflow gets no new one."""
        self.connection, self._experiment, self._revive = connection, experiment, revive

    def update(self, folder: Folder) -> str:
        """Log what is missing, and say what was found."""
        with _locked(folder.path):
            return self._job(folder) if isinstance(folder, JobFolder) else self._report(folder)

    def mark_stopped(self, folder: JobFolder) -> None:
        """The least that tells the truth about a job that has stopped short: the status of its runs."""
        record = folder.record()
        if record["status"] != FINISHED and (run := self._known(folder.path)):
            self._stop(run, KILLED if record["status"] in (PENDING, RUNNING) else record["status"])

    def _job(self, folder: JobFolder) -> str:
        record = folder.record()
        if record["status"] == RUNNING and not _runner_lives(folder.path):
            # Read again, as it may have ended in good order just now.
            record = folder.record()
            record["status"] = KILLED if record["status"] == RUNNING else record["status"]
        if record["status"] == PENDING:
            self.mark_stopped(folder)
            return NOT_STARTED
        run = self._open(folder.path, self._experiment, JOB, record)
        if run is None:
            return DELETED
        status, ended = record["status"], record.get("ended")
        result = _result_with_id(folder, run.id) if status == FINISHED else {}
        files = [] if status == RUNNING else content.artifacts(folder.path)
        seal = "" if status == RUNNING else content.fingerprint(status, files)
        if seal and run.tags.get(SEAL) == seal and run.status == status.upper():
            return CURRENT
        if status not in (RUNNING, FINISHED):
            ended = ended or max(file.stat().st_mtime_ns for file in files) // 10**6
        _describe(run, folder, record, result)
        self._replicates(run, folder, record | {"ended": ended}, result, files)
        run.upload(folder.path, files)
        run.set_status(status.upper(), ended)
        run.log(tags={SEAL: seal})
        return LOGGED

    def _replicates(
        self,
        parent: RunWriter,
        folder: JobFolder,
        record: dict[str, Any],
        result: dict[str, Any],
        files: list[Path],
    ) -> None:
        curves, finals = content.curves(folder), dict(enumerate(result.get("replicates") or []))
        if not (curves or finals or "replicates" in record.get("uses", [])):
            return
        children = self._children(parent)
        plots = [file for file in files if file.suffix == ".png" and file.parent == folder.path]
        for number in sorted({*curves, *finals, *children}):
            child = children.get(number) or RunWriter.create(
                self.connection,
                parent.experiment,
                f"{record['name']} replicate {number}",
                record.get("started"),
                {PARENT: parent.id, REPLICATE: str(number), "mlflow.source.name": "chemoexp"},
            )
            final = content.metrics(finals.get(number, {}))
            child.log(metrics={f"final_{k}": v for k, v in final.items()}, curves=curves.get(number))
            child.upload(folder.path, plots)
            child.set_status(record["status"].upper(), record["ended"])

    def _report(self, sweep: SweepFolder) -> str:
        record = sweep.record()
        named = {"id": record["id"], "sweep": record["id"], "name": record.get("name") or sweep.path.name}
        run = self._open(sweep.path, f"{self._experiment} reports", REPORT, named)
        if run is None:
            return DELETED
        files = content.artifacts(sweep.path, ("figures",))
        seal = content.fingerprint(FINISHED, files)
        if run.tags.get(SEAL) == seal:
            return CURRENT
        run.log({"jobs": str(len(record["jobs"]))})
        run.upload(sweep.path, files)
        run.set_status(FINISHED.upper())
        run.log(tags={SEAL: seal})
        return LOGGED

    def _open(self, path: Path, experiment: str, tag: str, record: dict[str, Any]) -> RunWriter | None:
        """The folder's run: the one that it names, or else one with its id, or else a new one."""
        state = _read_state(path)
        if known := state and self.connection.run(state["run_id"]):
            run, active = RunWriter(self.connection, known), known.info.lifecycle_stage == "active"
            if run.tags.get(tag) == record["id"]:
                if active and state["experiment"] == experiment:
                    return run
                if active:
                    self._stop(run, KILLED)
                elif not self._revive:
                    return None
        home = self.connection.experiment(experiment)
        if found := self.connection.tagged(home, tag, record["id"]):
            run = RunWriter(self.connection, found[0])
        else:
            tags = {tag: record["id"], **content.provenance(record, path)}
            run = RunWriter.create(self.connection, home, record["name"], record.get("started"), tags)
        # The file only saves a search, so a folder that cannot be written can still be logged.
        with suppress(WriteError):
            write_json(path / content.STATE_FILE, {"experiment": experiment, "run_id": run.id}, STATE_FORMAT)
        return run

    def _known(self, path: Path) -> RunWriter | None:
        state = _read_state(path)
        run = self.connection.run(state["run_id"]) if state else None
        return RunWriter(self.connection, run) if run and run.info.lifecycle_stage == "active" else None

    def _children(self, parent: RunWriter) -> dict[int, RunWriter]:
        runs = self.connection.tagged(parent.experiment, PARENT, parent.id)
        ours = [run for run in runs if REPLICATE in run.data.tags]
        return {int(run.data.tags[REPLICATE]): RunWriter(self.connection, run) for run in ours}

    def _stop(self, run: RunWriter, status: str) -> None:
        if run.status == RUNNING.upper():
            for each in (run, *self._children(run).values()):
                each.set_status(status.upper())


def _describe(run: RunWriter, folder: JobFolder, record: dict[str, Any], result: dict[str, Any]) -> None:
    params = content.params(record)
    changed = {key: value for key, value in params.items() if run.params.get(key, value) != value}
    remarks = content.remarks(record, result, changed)
    tags = content.provenance(record, folder.path) | remarks
    # Only when there is news, as the user may have written a description of their own.
    if any(run.tags.get(key, "") != text for key, text in remarks.items()):
        tags["mlflow.note.content"] = content.description(remarks)
    run.log(params, tags, content.metrics(result))


def _result_with_id(folder: JobFolder, run_id: str) -> dict[str, Any]:
    result = folder.result()
    if result.get("mlflow_run_id") != run_id:
        result["mlflow_run_id"] = run_id
        with suppress(WriteError):
            folder.write_result(result)
    return result


def _read_state(path: Path) -> dict[str, Any] | None:
    """None if it is missing or damaged: the run is then found by its tag."""
    with suppress(ConfigError):
        state = read_json(path / content.STATE_FILE, STATE_FORMAT)
        if isinstance(state.get("run_id"), str) and state["run_id"].isalnum() and "experiment" in state:
            return state
    return None


def _runner_lives(path: Path) -> bool:
    """A runner holds the lock in the top folder of its job or sweep."""
    for folder in (path, *(top for top in path.resolve().parents if (top / "sweep.json").is_file())):
        if (folder / ".lock").is_file():
            try:
                with FileLock(folder / ".lock", timeout=0):
                    pass
            except Timeout:
                return True
            except OSError:
                continue
    return False


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Keeps `chemoexp sync` and a live runner from each creating the same run."""
    if not path.is_dir():
        raise ConfigError(f"{path} no longer exists.")
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(path / ".tracking.lock", timeout=CALL_SECONDS / 2))
        except Timeout:
            raise ChemoexpError(f"Another command is logging {content.shown(path)}.") from None
        except OSError:
            pass  # A folder that cannot be written has no runner either.
        yield
