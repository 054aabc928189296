"""A sweep on Ray in a process of its own, for `pipeline.run`.

Ray takes over a process's environment and signals, and a process can have only one Ray. Here it
cannot disturb the caller, nor the caller's own Ray.
"""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any, BinaryIO

from pipeline import sweep
from pipeline.errors import SettingError, SweepError
from pipeline.execution.display import Display
from pipeline.grid import expansion
from pipeline.settings.config import Config
from pipeline.user_code import importing


def run(config: Config, command: str, display: Display) -> sweep.Ending:
    """Closing the child's input asks it to stop, and so does this process's death."""
    ours = str(Path(__file__).parent.parent)
    # The working folder goes last, where a user's de.py cannot hide ours.
    paths = [path for path in sys.path if Path(path).resolve() != Path.cwd()]
    paths += [ours, str(Path.cwd())]
    reading, writing = os.pipe()
    code = f"import sys; sys.path[:] = {paths!r}; from {__name__} import _serve; _serve({writing})"
    arguments = [sys.executable, "-P", "-c", code]
    with (
        subprocess.Popen(
            arguments, stdin=subprocess.PIPE, pass_fds=[writing], start_new_session=True
        ) as child,
        os.fdopen(reading, "rb") as events,
    ):
        os.close(writing)
        assert child.stdin
        pickle.dump((config, command), child.stdin)
        child.stdin.flush()
        while True:
            try:
                kind, *content = pickle.load(events)
                if kind in ("ending", "error"):
                    break
                getattr(display, kind)(*content)
            except KeyboardInterrupt:
                child.stdin.close()
            except (EOFError, pickle.UnpicklingError):
                raise SweepError(f"the sweep's process ended with status {child.wait()}") from None
    if kind == "error":
        raise content[0]
    return content[0]


class _Relay(Display):
    def __init__(self, events: BinaryIO) -> None:
        self._events = events

    def send(self, *event: Any) -> None:
        with contextlib.suppress(OSError):
            self._events.write(pickle.dumps(event))

    def say(self, message: str) -> None:
        self.send("say", message)

    def status(self, text: str, share: float) -> None:
        self.send("status", text, share)

    def clear(self) -> None:
        self.send("clear")


def _serve(descriptor: int) -> None:
    os.set_inheritable(descriptor, False)
    config, command = pickle.load(sys.stdin.buffer)
    finished = threading.Event()

    def stop_when_input_ends() -> None:
        os.read(0, 1)
        if not finished.is_set():
            os.kill(os.getpid(), signal.SIGINT)

    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=stop_when_input_ends, daemon=True).start()
    with os.fdopen(descriptor, "wb", buffering=0) as events:
        relay = _Relay(events)
        try:
            with importing.as_driver():
                ending = sweep.run(config, expansion.build(config), command, relay, lambda: None)
        except (SettingError, SweepError, KeyboardInterrupt) as error:
            finished.set()
            relay.send("error", error)
        else:
            finished.set()
            relay.send("ending", ending)
