"""Noticing that a process should end, without closing ROS before a last message can go out."""

import os
import select
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event, Thread

# Set by `run`, which holds the other end of standard input: if it is killed, the pipe closes.
WATCH_PARENT = "FORMATION_CTRL_WATCH_PARENT"
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

_GOODBYE_TIME = 8  # s


@contextmanager
def or_exit() -> Iterator[None]:
    """End the process by SIGALRM if the block hangs. Use it once the process's work is done.

    Fast DDS 2.14 can deadlock when a participant is deleted while news of another comes in. It then
    holds the interpreter, so only the kernel can end the process.
    """
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.alarm(_GOODBYE_TIME)
    try:
        yield
    finally:
        signal.alarm(0)


class Shutdown:
    """Catches the signals that end a process. Create it on the main thread."""

    def __init__(self) -> None:
        self.requested = Event()
        self.wake: Callable[[], None] = lambda: None
        # A Python handler waits for the main thread, which may be asleep in the middleware.
        reader, writer = os.pipe()
        os.set_blocking(writer, False)
        signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
        for number in STOP_SIGNALS:
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                signal.signal(number, lambda *_: None)
        watched = [reader, sys.stdin.fileno()] if os.environ.pop(WATCH_PARENT, "") else [reader]
        Thread(target=self._watch, args=[watched], daemon=True).start()

    def finish(self) -> None:
        """Ignore further signals, which would otherwise kill Python on its way out."""
        self.wake = lambda: None
        for number in STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)

    def _watch(self, descriptors: list[int]) -> None:
        select.select(descriptors, [], [])
        self.requested.set()
        self.wake()
