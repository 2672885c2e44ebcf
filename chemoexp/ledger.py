"""The log of finished work, from which an interrupted job is replayed."""

import threading
from typing import Any

from chemoexp.errors import ChemoexpError


class Ledger:
    """Rounds of cells by name. A round holds JSON values: its results by field, or one final value."""

    def __init__(self, rounds: dict[str, dict[str, Any]] | None = None) -> None:
        self._rounds = rounds or {}
        self._lock = threading.Lock()
        self.changes = 0

    def open(self, name: str, digest: str) -> dict[str, Any]:
        """What is known of a round. `digest` identifies its candidates, which a replay must repeat."""
        with self._lock:
            known = self._rounds.setdefault(name, {"digest": digest})
            if known["digest"] != digest:
                raise ChemoexpError(
                    "The search did not repeat its checkpoint. Either the optimizer draws from something "
                    "other than its rng, or this machine's libraries compute other digits. "
                    "Start the job afresh."
                )
            return dict(known)

    def add(self, name: str, key: str, value: Any) -> None:
        with self._lock:
            self._rounds[name][key] = value
            self.changes += 1

    def settle(self, name: str, value: Any) -> None:
        """Replace a round's parts with its final value."""
        with self._lock:
            self._rounds[name] = {"digest": self._rounds[name]["digest"], "final": value}
            self.changes += 1

    def snapshot(self) -> dict[str, dict[str, Any]]:
        with self._lock:
            return {name: dict(known) for name, known in self._rounds.items()}
