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
from chemoexp.tracking.connection import VIEW, VIEW_TAG, configure_mlflow
from chemoexp.tracking.mirror import JOB


def serve(file: Path, listener: socket.socket, announce: Callable[[dict[str, str]], None]) -> None:
    """Until Ctrl-C or SIGTERM. `announce` is given the pages of the runs, once they can be opened."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        store.mend_moved_store(file)
        pages = _pages(file)
        _configure(file)
        import uvicorn
        from mlflow.server.fastapi_app import app

        _open(file)
        announce(pages)
        config = uvicorn.Config(app, log_level="critical", timeout_graceful_shutdown=1)
        uvicorn.Server(config).run([listener])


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
