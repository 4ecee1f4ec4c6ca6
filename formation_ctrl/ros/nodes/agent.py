"""The agent node: relative positions in, a velocity out, both in its own frame."""

from collections.abc import Mapping
from functools import partial
from math import inf
from typing import Any

from geometry_msgs.msg import PointStamped, Twist, TwistStamped
from std_srvs.srv import SetBool

from formation_ctrl.control.controller import Controller
from formation_ctrl.control.pacing import Pacer
from formation_ctrl.control.selector import NeighborSelector
from formation_ctrl.estimation.freshness import Freshness
from formation_ctrl.planning.plan import ROLES
from formation_ctrl.ros import names
from formation_ctrl.ros.messages import read_vector, seconds, write_command
from formation_ctrl.ros.node import ERROR, OK, WARN, TeamNode
from formation_ctrl.ros.nodes.agent_parameters import AGENT_SPECS, read_config, read_settings
from formation_ctrl.ros.parameters import triples
from formation_ctrl.vector import ZERO, Vec

_WARM_UP = 30.0  # s; a large team starts slowly, and opening stand-ins would slow it more


class _Input:
    """The latest usable value on one topic."""

    def __init__(self, timeout: float) -> None:
        self.subscription: Any = None
        self.freshness = Freshness(timeout)
        self.value = ZERO
        self.heard_at = -inf
        self.waiting_since = -inf  # when a value came that no command has used yet


class AgentNode(TeamNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("agent", AGENT_SPECS, **options)
        self._settings = read_settings(self.values)
        self._enabled = self.values["start_enabled"]
        self._inputs: dict[str, _Input] = {}
        self._reference = _Input(self._settings.timeout)
        self._last_sent = self.now()
        self._pacer = Pacer(1 / self._settings.rate, self._last_sent)
        self._flying = False
        config = read_config(self.values, self.agent)
        self._follow(NeighborSelector(config, self._settings, self._last_sent, _WARM_UP))
        self.reconfigure(self.values)

        self._message = TwistStamped()
        self._commands = self.add_publisher(TwistStamped, names.COMMAND)
        self.create_service(SetBool, names.ENABLE, self._on_enable)
        self._timer = self.add_timer(1e-3, self._command)
        self.start_reporting()

    def reconfigure(self, values: Mapping[str, Any]) -> None:
        config, velocity = read_config(values, self.agent), triples(values, "velocity", 1)[0]
        self._velocity = Vec(*velocity) if config.rank == 0 else ZERO
        if config != self._selector.config:
            self._follow(NeighborSelector(config, self._settings, self.now()))

    def stop(self) -> None:
        self._publish(None)
        self.flush(self._commands)

    def status(self) -> tuple[Any, str, Mapping[str, str]]:
        selector, now = self._selector, self.now()
        silent = [
            source.subscription.topic_name
            for name, source in self._inputs.items()
            if now - source.heard_at > self._settings.timeout
            and (name in selector.config.neighbors or source in self._followed)
        ]
        followed = [selector.config.known[slot] for slot in selector.chosen]
        role = ROLES[0 if selector.leading else min(selector.config.rank, 3)]
        if selector.searching and followed:
            role = ROLES[len(followed)]
        details = {"role": role, "neighbors": " ".join(followed)}
        state = "held" if self.values["hold"] else "flying" if self._flying else "stopped"
        state = state if self._enabled else "disabled"
        if not silent:
            return OK if state == "flying" else WARN, state, details
        lost = state == "stopped" and any(s.heard_at > -inf for s in self._inputs.values())
        return ERROR if lost else WARN, f"{state}; nothing fresh on {', '.join(silent)}", details

    def _follow(self, selector: NeighborSelector) -> None:
        self._selector = selector
        self._controller = Controller(self._settings, selector.set_point)
        self._subscribe()

    def _subscribe(self) -> None:
        """Listen to exactly the topics that the selector asks for."""
        selector = self._selector
        wanted = [selector.config.known[slot] for slot in selector.listened]
        for name in set(self._inputs) - set(wanted):
            self.destroy_subscription(self._inputs.pop(name).subscription)
        for name in wanted:
            if name not in self._inputs:
                source = self._inputs[name] = _Input(self._settings.timeout)
                callback = partial(self._on_neighbor, source)
                source.subscription = self.add_subscription(
                    PointStamped, f"{names.NEIGHBORS}/{name}", callback
                )
        self._listened = [self._inputs[name] for name in wanted]
        self._followed = [self._listened[slot] for slot in selector.chosen]

        if selector.leading and self._reference.subscription is None:
            self._reference.subscription = self.add_subscription(
                Twist, names.REFERENCE, self._on_reference
            )
        elif not selector.leading and self._reference.subscription is not None:
            self.destroy_subscription(self._reference.subscription)
            self._reference = _Input(self._settings.timeout)

    def _on_neighbor(self, source: _Input, message: PointStamped) -> None:
        now, value = self.now(), read_vector(message.point)
        sent = source.freshness.sent_at(seconds(message.header.stamp), now)
        if value is None or sent is None:
            return
        source.value, source.heard_at, source.waiting_since = value, sent, now
        # A straggler from the last set must not complete this one, or it would always be late.
        together = now - 0.5 / self._settings.rate
        if source in self._followed and all(s.waiting_since >= together for s in self._followed):
            if now >= self._pacer.earliest:
                self._command()
            else:
                self._wake_in(self._pacer.earliest - now)

    def _on_reference(self, message: Twist) -> None:
        if (value := read_vector(message.linear)) is not None:
            self._reference.value, self._reference.heard_at = value, self.now()

    def _on_enable(self, request: Any, response: Any) -> Any:
        self._enabled = request.data
        if not self._enabled:
            self._publish(None)
            self._follow(self._selector)
        for source in self._listened:
            source.freshness.reset()
        response.success, response.message = True, "enabled" if self._enabled else "disabled"
        return response

    def _command(self) -> None:
        now, settings = self.now(), self._settings
        if now < self._last_sent:
            self._start_over(now)
        selector, set_point = self._selector, self._selector.set_point
        heard_at = [source.heard_at for source in self._listened]
        if selector.update(now, heard_at + [-inf] * (len(selector.config.known) - len(heard_at))):
            self._subscribe()
            if selector.set_point is not set_point:
                self._controller.move_to(selector.set_point)

        go = (
            self._enabled
            and not self.values["hold"]
            and (selector.leading or bool(selector.chosen))
        )
        for source in self._followed:
            go = go and now - source.heard_at <= settings.timeout
            source.waiting_since = -inf
        p_li, p_lj, p_lk = (
            (self._listened[slot].value for slot in selector.set_point.slots)
            if selector.chosen
            else (ZERO, ZERO, ZERO)
        )
        dt = min(now - self._last_sent, 2 / settings.rate)
        velocity = self._controller.step(p_li, p_lj, p_lk, go, self._steering(now), dt)
        self._publish(velocity if go else None)

        self._last_sent = now
        self._pacer.sent(now)
        self._wake_in(self._pacer.latest - now)
        if go != self._flying:
            self._flying = go
            self.report()

    def _steering(self, now: float) -> Vec:
        """Once someone has steered by topic, their silence means stop, whatever was planned."""
        if self._reference.heard_at == -inf:
            return self._velocity
        fresh = 0 <= now - self._reference.heard_at <= self._settings.timeout
        return self._reference.value if fresh else ZERO

    def _start_over(self, now: float) -> None:
        """The simulated clock went back, so nothing that was heard can be trusted."""
        for source in self._listened:
            source.heard_at = -inf
            source.freshness.reset()
        self._last_sent = now
        self._follow(NeighborSelector(self._selector.config, self._settings, now))

    def _wake_in(self, delay: float) -> None:
        self._timer.timer_period_ns = max(int(delay * 1e9), 1000)
        self._timer.reset()

    def _publish(self, velocity: Vec | None) -> None:
        self._message.header.stamp = self.stamp()
        write_command(self._message, self.agent, velocity)
        self._commands.publish(self._message)
