"""MLflow's UI, as a child process that ends with this one."""

import http.client
import os
import signal
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from chemoexp.base.errors import ChemoexpError
from chemoexp.tracking import store
from chemoexp.tracking.connection import VIEW, VIEW_TAG, configure_mlflow
from chemoexp.tracking.mirror import JOB


def serve(file: Path, host: str, port: int, announce: Callable[[dict[str, str]], None]) -> None:
    """Until Ctrl-C or SIGTERM. `announce` is given the pages of the runs, once they can be opened."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), tempfile.TemporaryFile("w+", errors="replace") as log:
        store.mend_moved_store(file)
        pages = _pages(file)
        configure_mlflow()
        command = [sys.executable, "-m", "mlflow", "server", "--host", host, "--port", str(port)]
        command += ["--backend-store-uri", store.sqlite_uri(file), "--workers", "1"]
        command += ["--default-artifact-root", store.artifact_root(file), "--no-serve-artifacts"]
        # With more workers and its job runner, the server takes five times the memory.
        variables = os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
        with subprocess.Popen(command, env=variables, stdout=log, stderr=log) as server:
            try:
                while server.poll() is None and not _answers(host, port):
                    time.sleep(0.2)
                if server.poll() is None:
                    announce(pages)
                if server.wait():
                    log.seek(0)
                    cause = log.read().strip().rpartition("\n")[2]
                    raise ChemoexpError(f"MLflow cannot serve the store {file}: {cause}")
            finally:
                server.terminate()


def _answers(host: str, port: int) -> bool:
    try:
        with closing(http.client.HTTPConnection(host, port, timeout=5)) as connection:
            connection.request("GET", "/health")
            return connection.getresponse().status == http.client.OK
    except (OSError, http.client.HTTPException):
        return False


def _pages(file: Path) -> dict[str, str]:
    """By title: those of the experiment in which a job was last started, or else of MLflow's default one."""
    latest = (
        "SELECT experiment_id FROM runs JOIN tags USING (run_uuid) "
        "WHERE key = ? AND lifecycle_stage = 'active' ORDER BY start_time DESC LIMIT 1"
    )
    tagged = "SELECT 1 FROM experiment_tags WHERE experiment_id = ? AND key = ?"
    try:
        with closing(sqlite3.connect(file)) as database:
            (experiment,) = database.execute(latest, (JOB,)).fetchone() or (0,)
            has_view = database.execute(tagged, (experiment, VIEW_TAG)).fetchone()
    except sqlite3.Error as error:
        advice = "" if "locked" in str(error) else " Move it away, and `chemoexp sync` will rebuild it."
        raise ChemoexpError(f"Cannot open the MLflow store {file}: {error}.{advice}") from None
    pages = {"Runs": f"/#/experiments/{experiment}/runs?workflowType=machine_learning"}
    # Not the only link, as the UI forgets changes to the layout that are made in a saved view.
    if has_view:
        pages["With fitness and parameters as columns"] = f"{pages['Runs']}&viewStateShareKey={VIEW}"
    return pages
