"""A change of shape that a simulation's event asks for, made beside the running simulator."""

from collections.abc import Collection
from threading import Event, Thread
from typing import Any

from formation_ctrl.errors import InputError
from formation_ctrl.ros.client.switch import switch_to
from formation_ctrl.ros.remote import Remote, TeamError
from formation_ctrl.scenario.model import NextShape


class ScriptedSwitch(Thread):
    """Does what `formation-ctrl switch` would. The process must not end before `cancel` returns."""

    def __init__(self, target: NextShape, without: Collection[str], node: Any) -> None:
        super().__init__()
        self._shape, self._without, self._logger = target, without, node.get_logger()
        self._ros = node.context  # a second participant in one process can deadlock Fast DDS
        self._cancelled = Event()
        self.start()

    def cancel(self) -> None:
        """Give up at the next wait, and return when ROS is no longer in use here."""
        self._cancelled.set()
        self.join()

    def run(self) -> None:
        """The thread's work."""
        notes: list[str] = []
        try:
            with Remote(context=self._ros) as remote:
                remote.on_turn = self._end_if_cancelled
                switch_to(remote, self._shape, self._without, notes)
        except _Cancelled:
            self._logger.info(f"the flight ended during the switch to {self._shape.source}")
        except (InputError, TeamError) as error:
            self._logger.error(f"switch to {self._shape.source}: {error}")
        else:
            self._logger.info("; ".join([f"switched to {self._shape.source}", *notes]))

    def _end_if_cancelled(self) -> None:
        if self._cancelled.is_set():
            raise _Cancelled


class _Cancelled(Exception):
    pass
