"""Where runs are logged."""

import os
import re
from importlib.metadata import entry_points
from typing import ClassVar
from urllib.parse import unquote, urlsplit

from chemoexp.base.errors import ConfigError
from chemoexp.base.settings import Settings

DATABASES = ("sqlite", "postgresql", "mysql", "mssql")
SERVERS = ("http", "https")
HIDDEN = "***"
LONGEST_EXPERIMENT = 200

# Up to the last "@", as people leave "@" and "/" in a password unescaped.
_USER_PASSWORD = re.compile(r"^((?:[^:/]+:/+)?+[^:/]*:)(.+)(?=@)", re.DOTALL)
_QUERY_PASSWORD = re.compile(r"([?&;]\w*(?:password|passwd|pwd|token|secret|odbc_connect)=)([^&]+)", re.I)


class TrackingSettings(Settings):
    """The MLflow store."""

    group: ClassVar[str] = "tracking"

    uri: str | None = None
    """A store or a server. Left out, MLFLOW_TRACKING_URI, or else SQLite in outputs/mlflow.db."""
    experiment: str = "chemoexp"
    """The MLflow experiment that holds the runs."""
    enabled: bool = True
    """If false, nothing is logged until `chemoexp sync`."""

    def check(self) -> None:
        name = self.experiment
        if not name.strip() or len(name) > LONGEST_EXPERIMENT or not name.isprintable():
            raise ConfigError(
                f"tracking.experiment={name[:40]!r}: must be a name of 1 to {LONGEST_EXPERIMENT} "
                "printable characters."
            )
        if self.uri is not None and (problem := _uri_problem(self.uri)):
            raise ConfigError(
                f"tracking.uri={redacted(self.uri)}: {problem}. "
                "Give a store as sqlite:///path/mlflow.db, or a server as http://host:5000."
            )

    def chosen_uri(self) -> str | None:
        """The store that the user asked for, or None for the default one."""
        inherited = os.environ.get("MLFLOW_TRACKING_URI") or None
        if self.uri is None or self.uri == redacted(inherited):
            return inherited
        # A resumed job has only the redacted form. With no password, the driver looks for one itself.
        return self.uri.replace(f":{HIDDEN}@", "@")


def redacted(uri: str | None) -> str | None:
    """The uri without its password: the only form that may be printed or stored."""
    if uri is None or scheme(uri) in ("sqlite", "file"):
        return uri
    return _USER_PASSWORD.sub(rf"\1{HIDDEN}", _QUERY_PASSWORD.sub(rf"\1{HIDDEN}", uri))


def scrubbed(text: str, uri: str | None) -> str:
    """A library's message without the password of `uri`."""
    if uri is None or redacted(uri) == uri:
        return text
    for match in (*_QUERY_PASSWORD.finditer(uri), *_USER_PASSWORD.finditer(uri)):
        text = text.replace(match[2], HIDDEN).replace(unquote(match[2]), HIDDEN)
    return text


def scheme(uri: str) -> str:
    """Without the driver: "postgresql" for postgresql+psycopg://host/name."""
    return uri.partition(":")[0].partition("+")[0]


def _uri_problem(uri: str) -> str | None:
    kind = scheme(uri)
    if not uri.isprintable():
        return "it holds a control character"
    if kind == "sqlite":
        path = uri.partition(":///")[2].partition("?")[0]
        if path in ("", ":memory:"):
            return "it names no file after three slashes"
        return "it names a folder, not a file" if os.path.isdir(os.path.expanduser(path)) else None
    if kind in SERVERS:
        return None if _has_address(uri) else "it has no valid host and port"
    if (
        kind in (*DATABASES, "file", "databricks")
        or kind in entry_points(group="mlflow.tracking_store").names
    ):
        return None
    return "MLflow knows no such kind of store"


def _has_address(uri: str) -> bool:
    try:
        parts = urlsplit(uri)
        return bool(parts.hostname) and parts.port != 0 and " " not in parts.netloc
    except ValueError:
        return False
