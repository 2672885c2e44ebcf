import gc
import signal

gc.set_threshold(100_000)  # As the command does.


def pytest_configure():
    """Under nohup or in a shell's background, the commands that tests start would ignore these signals."""
    for name in ("SIGINT", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(number := getattr(signal, name)) == signal.SIG_IGN:
            # A handler, unlike SIG_IGN, is not inherited.
            signal.signal(number, lambda *_: None)
