"""What all of this package's nodes share: connections, a clock, parameters and diagnostics."""

import time
import zlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile, ReliabilityPolicy

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks

from formation_ctrl.errors import InputError
from formation_ctrl.ros import names
from formation_ctrl.ros.census import DISCOVERY_TIME, census, census_key
from formation_ctrl.ros.parameters import Spec, read_all

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR

CLOCK_SILENCE = 2.0  # s on the wall's clock, after which /clock counts as stopped

_FLUSH = Duration(seconds=0.2)
_REPORT_PERIOD = 1.0  # s


def listening_qos(depth: int = 1) -> QoSProfile:
    """Best effort connects to every publisher."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


def sending_qos() -> QoSProfile:
    """Reliable connects to every subscriber. A depth of one never resends an outdated value."""
    return QoSProfile(depth=1, reliability=ReliabilityPolicy.RELIABLE)


class TeamNode(Node):
    """A node with checked parameters, in `values`, and a status on /diagnostics."""

    exit_status = 0  # of its process, once it has stopped

    def __init__(self, name: str, specs: Sequence[Spec] = (), **options: Any) -> None:
        self._census_key, self._born_at = census_key(), time.monotonic()
        super().__init__(name, **options)
        self.agent = self.get_namespace().strip("/").rpartition("/")[2]
        self._specs = specs
        self.declare_parameters("", [(s.name, s.initial, _descriptor(s)) for s in specs])
        self.values = read_all(specs, {s.name: self.get_parameter(s.name).value for s in specs})
        self.add_on_set_parameters_callback(self._on_set)
        self._steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.simulated_time = bool(self.get_parameter("use_sim_time").value)  # as at the start
        self._reports: Any = None
        self._report = DiagnosticArray()
        self._reported: tuple[Any, ...] = ()

    def get_parameter(self, name: str) -> Any:
        """As in rclpy. The census is not set until this node has had the time to find everyone."""
        if name != self._census_key:
            return super().get_parameter(name)
        settled = time.monotonic() - self._born_at >= DISCOVERY_TIME
        return Parameter(name, value=list(census(self).elements()) if settled else None)

    def reconfigure(self, values: Mapping[str, Any]) -> None:
        """Take changed parameters, or refuse them all by raising InputError."""

    def stop(self) -> None:
        """Called once before the process exits, while messages can still go out."""

    def now(self) -> float:
        """Seconds on the simulated clock if that is in use, else on one that is never set."""
        if self.simulated_time:
            return float(self.get_clock().now().nanoseconds * 1e-9)
        return time.monotonic()

    def stamp(self) -> Any:
        """The ROS time, for a header."""
        return self.get_clock().now().to_msg()

    def add_timer(self, period: float, callback: Callable[[], None]) -> Any:
        """Call back every `period` seconds, on the clock of `now`."""
        clock = self.get_clock() if self.simulated_time else self._steady
        return self.create_timer(period, callback, clock=clock)

    # The default QoS event handlers are left out: these profiles match every ordinary peer, and
    # each handler adds to the cost of every wake-up.
    def add_subscription(
        self, kind: Any, topic: str, callback: Callable[[Any], None], depth: int = 1
    ) -> Any:
        """Subscribe so that any publisher connects."""
        events = SubscriptionEventCallbacks(use_default_callbacks=False)
        return self.create_subscription(
            kind, topic, callback, listening_qos(depth), event_callbacks=events
        )

    def add_publisher(self, kind: Any, topic: str) -> Any:
        """Publish so that any subscriber connects."""
        events = PublisherEventCallbacks(use_default_callbacks=False)
        return self.create_publisher(kind, topic, sending_qos(), event_callbacks=events)

    def flush(self, publisher: Any) -> None:
        """Wait briefly until what was published has been delivered."""
        publisher.wait_for_all_acked(_FLUSH)

    def start_reporting(self) -> None:
        """Publish `status` once a second, even while the simulated clock stands still."""
        self._reports = self.add_publisher(DiagnosticArray, names.DIAGNOSTICS)
        # Nodes that share a process must not all report at once, and hold up their commands.
        phase = (1 + zlib.crc32(self.get_fully_qualified_name().encode()) % 100) / 100

        def first_report() -> None:
            self.destroy_timer(first)
            self.create_timer(_REPORT_PERIOD, self.report, clock=self._steady)
            self.report()

        first = self.create_timer(phase * _REPORT_PERIOD, first_report, clock=self._steady)

    def status(self) -> tuple[Any, str, Mapping[str, str]]:
        """A level, a message and details."""
        return OK, "running", {}

    def vehicle_faults(self) -> Mapping[str, str]:
        """For a node that speaks for other vehicles than its own: what is wrong with each."""
        return {}

    def report(self) -> None:
        """Publish the status now. An error also goes to the terminal, once."""
        level, text, details = self.status()
        if self.simulated_time and self.now() == 0:
            level, text = WARN, "use_sim_time is set, and /clock is silent"
        faults = self.vehicle_faults()
        if (level, text, details, faults) != self._reported:
            if level == ERROR and (level, text) != self._reported[:2]:
                self.get_logger().warning(text)
            self._reported = level, text, details, faults
            own = _status(self.get_fully_qualified_name(), self.agent, level, text, details)
            self._report.status = [own] + [
                _status(f"/{name}/vehicle", name, ERROR if fault else OK, fault, {"fault": fault})
                for name, fault in faults.items()
            ]
        self._report.header.stamp = self.stamp()
        self._reports.publish(self._report)

    def _on_set(self, parameters: Sequence[Any]) -> SetParametersResult:
        changes = {p.name: p.value for p in parameters if p.name in self.values}
        if changes:
            try:
                values = {**self.values, **read_all(self._specs, changes)}
                self.reconfigure(values)
            except InputError as error:
                return SetParametersResult(successful=False, reason=str(error))
            self.values = values
        return SetParametersResult(successful=True)


def _status(node: str, agent: str, level: Any, text: str, details: Mapping[str, str]) -> Any:
    values = [KeyValue(key=key, value=value) for key, value in details.items()]
    name = f"formation_ctrl: {node}"
    return DiagnosticStatus(level=level, name=name, message=text, hardware_id=agent, values=values)


def _descriptor(spec: Spec) -> ParameterDescriptor:
    # Dynamic typing lets `2` stand for `2.0` and a list be absent; `Spec` checks the type instead.
    return ParameterDescriptor(
        description=spec.description,
        additional_constraints=spec.constraint,
        read_only=not spec.live,
        dynamic_typing=True,
    )
