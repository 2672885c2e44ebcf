"""Ctrl-C while the command is still importing the package, before any of its code can catch it."""

import os
import signal
import sys


def _stop(number: int, frame: object) -> None:
    os.write(2, b"Stopped.\n")
    os._exit(128 + number)


def _is_the_command() -> bool:
    """As opposed to someone's program, whose signals are its own."""
    name = sys.argv[0] if sys.argv else ""
    if name == "-m":  # Python has not found the module yet.
        name = sys.orig_argv[-len(sys.argv)].removeprefix("-m")
    return os.path.basename(name) in ("chemoexp", "chemoexp.exe")


def imported() -> None:
    """From here on, Ctrl-C raises KeyboardInterrupt again."""
    if signal.getsignal(signal.SIGINT) is _stop:
        signal.signal(signal.SIGINT, signal.default_int_handler)


if _is_the_command() and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
    signal.signal(signal.SIGINT, _stop)
