"""MLflow's UI, served from this very process, so that nothing is left behind however it is stopped."""

import os
import signal
import socket
import sqlite3
import warnings
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from chemoexp.errors import ChemoexpError
from chemoexp.tracking import store
from chemoexp.tracking.connection import configure_mlflow
from chemoexp.tracking.mirror import JOB


def serve(file: Path, listener: socket.socket, announce: Callable[[str], None]) -> None:
    """Until Ctrl-C or SIGTERM. `announce` is given the page of the runs, once it can be opened."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        store.mend_moved_store(file)
        page = f"/#/experiments/{_latest_experiment(file)}/runs?workflowType=machine_learning"
        _configure(file)
        import uvicorn
        from mlflow.server.fastapi_app import app

        _open(file)
        announce(page)
        config = uvicorn.Config(app, log_level="critical", timeout_graceful_shutdown=1)
        uvicorn.Server(config).run([listener])


def _latest_experiment(file: Path) -> int:
    """The one in which a job was last started, or else MLflow's default one."""
    query = (
        "SELECT experiment_id FROM runs JOIN tags USING (run_uuid) "
        "WHERE key = ? AND lifecycle_stage = 'active' ORDER BY start_time DESC LIMIT 1"
    )
    try:
        with closing(sqlite3.connect(file)) as database:
            row = database.execute(query, (JOB,)).fetchone()
    except sqlite3.Error as error:
        advice = "" if "locked" in str(error) else " Move it away, and `chemoexp sync` will rebuild it."
        raise ChemoexpError(f"Cannot open the MLflow store {file}: {error}.{advice}") from None
    return int(row[0]) if row else 0


def _configure(file: Path) -> None:
    """What `mlflow server` hands to its workers, less the job runner, which is most of its memory."""
    configure_mlflow()
    warnings.simplefilter("ignore")  # Those of MLflow and its web framework, which the user cannot act on.
    os.environ["MLFLOW_SERVER_ENABLE_JOB_EXECUTION"] = "false"
    os.environ["_MLFLOW_SGI_NAME"] = "uvicorn"
    os.environ["_MLFLOW_SERVER_FILE_STORE"] = store.sqlite_uri(file)
    os.environ["_MLFLOW_SERVER_REGISTRY_STORE"] = store.sqlite_uri(file)
    os.environ["_MLFLOW_SERVER_ARTIFACT_ROOT"] = store.artifact_root(file)


def _open(file: Path) -> None:
    """Now, so that a store of another MLflow release is an error here and not an empty page."""
    from mlflow.exceptions import MlflowException
    from mlflow.server.handlers import initialize_backend_stores

    try:
        initialize_backend_stores(store.sqlite_uri(file), store.sqlite_uri(file), store.artifact_root(file))
    except MlflowException as error:
        raise ChemoexpError(f"Cannot open the MLflow store {file}: {error.message}") from None
