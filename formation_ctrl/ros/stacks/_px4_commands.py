"""PX4's VehicleCommands, and its answers to them."""

from collections.abc import Callable
from math import nan
from typing import Any, NamedTuple

from formation_ctrl.ros.stacks._reports import Report
from formation_ctrl.ros.stacks._steps import PATIENCE, Steps

_GROUND_STATION = 190  # PX4 explains a refused mode only if this component asked for it
_REPEAT = 0.25  # s; commands travel by best effort
_REFUSALS = {1: "rejected for now", 2: "denied", 3: "unsupported", 4: "failed"}


class Order(NamedTuple):
    """A command's name and number, and its parameters. NaN leaves one to PX4; zero is a value."""

    name: str
    command: int
    first: tuple[float, float, float] = (nan, nan, nan)
    altitude: float = nan  # m above sea level


OFFBOARD = Order("offboard mode", 176, (1.0, 6.0, 0.0))
HOLD = Order("hold mode", 176, (1.0, 4.0, 3.0))
ARM = Order("to arm", 400, (1.0, 0.0, 0.0))
TAKE_OFF = Order("to take off", 22)  # only selects the mode
LAND = Order("to land", 21)


class Commander:
    """Sends one order at a time, until PX4 accepts it."""

    def __init__(self, node: Any, messages: Any, requests: Any, status: Report, acks: str) -> None:
        self._node, self._messages, self._requests, self._status = node, messages, requests, status
        self._acks = Report(node, messages.VehicleCommandAck, acks, on_message=self._on_ack)
        self._order, self._sent_at = HOLD, 0.0
        self._result: int | None = None

    def begin(self, order: Order) -> None:
        """Send `order`."""
        self._acks.read()
        self._order, self._result = order, None
        self._send()

    def insist(self) -> None:
        """Repeat it if that is due. Never once it is accepted: a pilot may have overruled it."""
        self._acks.read()
        if self._result != 0 and abs(self._node.now() - self._sent_at) >= _REPEAT:
            self._send()

    def refusal(self) -> str:
        """What to say if it was not obeyed."""
        answer = _REFUSALS.get(self._result or 0, "no answer" if self._result is None else "undone")
        why, status = "your ground station shows why", self._status.last
        if self._order is ARM and status is not None and status.gcs_connection_lost:
            why = "it hears no ground station, which it needs unless NAV_DLL_ACT is 0; connect one"
        return f"PX4 refused {self._order.name} ({answer}); {why}"

    def steps(self, order: Order, obeyed: Callable[[], bool]) -> Steps:
        """Send `order`, and wait until it is `obeyed`."""
        self.begin(order)
        end = self._node.now() + PATIENCE
        yield ""
        while not obeyed():
            self.insist()
            yield self.refusal() if self._node.now() > end else ""

    def _send(self) -> None:
        self._status.read()
        if self._status.last is None:
            return
        order, self._sent_at = self._order, self._node.now()
        request = self._messages.VehicleCommand(command=order.command, from_external=True)
        request.param1, request.param2, request.param3 = order.first
        request.param4 = request.param5 = request.param6 = nan  # yaw, latitude and longitude
        request.param7 = order.altitude
        # The system id is not the number in the namespace, so ask the vehicle.
        request.target_system, request.target_component = self._status.last.system_id, 1
        request.source_system, request.source_component = 1, _GROUND_STATION
        self._requests.publish(request)

    def _on_ack(self, ack: Any) -> None:
        if (ack.command, ack.target_component) == (self._order.command, _GROUND_STATION):
            self._result = ack.result
