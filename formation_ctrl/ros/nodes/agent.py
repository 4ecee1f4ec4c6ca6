"""The agent node: relative positions in, a velocity out, both in its own frame."""

from collections.abc import Mapping
from functools import partial
from math import inf
from typing import Any

from geometry_msgs.msg import PointStamped, Twist, TwistStamped
from std_msgs.msg import Float64
from std_srvs.srv import SetBool

from formation_ctrl.control.agent import Agent
from formation_ctrl.control.command import STOP, Command
from formation_ctrl.errors import naming
from formation_ctrl.geometry import ROLES
from formation_ctrl.ros import names
from formation_ctrl.ros.messages import TWISTS, read_vector, seconds, write_command
from formation_ctrl.ros.node import ERROR, OK, WARN, TeamNode
from formation_ctrl.ros.nodes.agent_parameters import (
    AGENT_SPECS,
    read_config,
    read_dynamics,
    read_settings,
)
from formation_ctrl.ros.parameters import triples
from formation_ctrl.vector import ZERO, Vec


class AgentNode(TeamNode):
    """Steps one `Agent`, and subscribes to exactly the topics that it listens to."""

    def __init__(self, **options: Any) -> None:
        super().__init__("agent", AGENT_SPECS, **options)
        config, settings = read_config(self.values, self.agent), read_settings(self.values)
        dynamics = read_dynamics(self.values)
        with naming("parameter law"):
            self._agent = Agent(
                config, settings, self.now(), None, dynamics, self.values["approach_speed"]
            )
        self._agent.enable(self.values["start_enabled"])
        self._topics: dict[str, Any] = {}  # subscriptions, by neighbour
        self._reference: Any = None
        self._reference_type: Any = Twist
        self._turns: Any = None  # the first follower's subscription
        self._relay: Any = None  # the leader's publisher
        self._relayed = 0.0
        self.reconfigure(self.values)

        self._message = TwistStamped()
        self._commands = self.add_publisher(TwistStamped, names.COMMAND)
        self.create_service(SetBool, names.ENABLE, self._on_enable)
        self._timer = self.add_timer(1e-3, self._command)
        self._waking_at = inf
        self.start_reporting()

    @property
    def _selector(self) -> Any:
        return self._agent.neighbors.selectors[0]

    def reconfigure(self, values: Mapping[str, Any]) -> None:
        """See `TeamNode.reconfigure`."""
        config, velocity = read_config(values, self.agent), triples(values, "velocity", 1)[0]
        self._agent.velocity = Vec(*velocity) if config.rank == 0 else ZERO
        self._agent.held = values["hold"]
        if config != self._selector.config:
            self._agent.configure({0: config}, self.now(), values["morph_time"])
        self._subscribe()

    def stop(self) -> None:
        """See `TeamNode.stop`."""
        self._publish(STOP)
        self.flush(self._commands)

    def status(self) -> tuple[Any, str, Mapping[str, str]]:
        """Its state, role and neighbours. A follower that sees nobody is in error."""
        if self._reference is not None:
            self._match_reference()
        self._subscribe()  # a step of the clock may have changed what it listens to
        agent, selector, now = self._agent, self._selector, self.now()
        config, inputs = selector.config, agent.neighbors.inputs
        blind = config.rank > 0 and not selector.chosen and not agent.is_steered(now)
        role = min(config.rank, 3) if blind or not selector.searching else len(selector.chosen)
        followed = " ".join(config.known[slot] for slot in selector.chosen)
        details = {"role": ROLES[role], "neighbors": followed}
        state = "held" if agent.held else "flying" if agent.flying and not blind else "stopped"
        state = state if agent.enabled else "disabled"

        fallen = [slot for slot in selector.listened if inputs[slot].fallen]
        silent = [
            self._topics[config.known[slot]].topic_name
            for slot in sorted({*range(len(config.neighbors)), *selector.chosen} - {*fallen})
            if now - inputs[slot].heard_at > agent.settings.timeout
        ]
        remarks = [f"{config.known[slot]} has fallen, and is not followed" for slot in fallen]
        remarks += [
            f"{config.known[slot]} keeps disagreeing with the others, and is not followed"
            for slot in sorted(selector.dropped)
        ]
        remarks += ["sees nobody to follow, so check its sensor"] if blind else []
        remarks += [f"nothing fresh on {', '.join(silent)}"] if silent else []
        lost = state == "stopped" and (blind or any(each.heard_at > -inf for each in inputs))
        level = ERROR if remarks and (lost or fallen or selector.dropped) else WARN
        fine = state == "flying" and not remarks
        return OK if fine else level, "; ".join([state, *remarks]), details

    def _subscribe(self) -> None:
        selector = self._selector
        self._slots = {selector.config.known[slot]: slot for slot in selector.listened}
        for name in set(self._topics) - set(self._slots):
            self.destroy_subscription(self._topics.pop(name))
        for name in self._slots:
            if name not in self._topics:
                topic, callback = f"{names.NEIGHBORS}/{name}", partial(self._on_neighbor, name)
                self._topics[name] = self.add_subscription(PointStamped, topic, callback)
        if selector.leading and self._reference is None:
            kind = self._reference_type
            self._reference = self.add_subscription(kind, names.REFERENCE, self._on_reference)
        elif not selector.leading and self._reference is not None:
            self.destroy_subscription(self._reference)
            self._reference = None
        if selector.leading and self._agent.settings.turns and self._relay is None:
            self._relay = self.add_publisher(Float64, names.TURN_RATE)
        if self._agent.sets_heading and self._turns is None:
            self._turns = self.add_subscription(Float64, names.TURN_RATE, self._on_turn)
        elif not self._agent.sets_heading and self._turns is not None:
            self.destroy_subscription(self._turns)
            self._turns = None

    def _on_turn(self, message: Float64) -> None:
        self._agent.turn(message.data, self.now())

    def _on_neighbor(self, name: str, message: PointStamped) -> None:
        now, value = self.now(), read_vector(message.point)
        if value is None or name not in self._slots:
            return
        self._agent.receive(self._slots[name], value, seconds(message.header.stamp), now)
        if (due := self._agent.due_at) <= now:
            self._command()
        elif due != self._waking_at:
            self._wake_at(due, now)

    def _match_reference(self) -> None:
        """Teleop tools send either type, and one process can subscribe to a topic with only one."""
        senders = self.get_publishers_info_by_topic(self._reference.topic_name)
        kinds = {TWISTS.get(sender.topic_type) for sender in senders}
        if self._reference_type not in kinds and (kind := next(filter(None, kinds), None)):
            self.destroy_subscription(self._reference)
            self._reference, self._reference_type = None, kind

    def _on_reference(self, message: Twist | TwistStamped) -> None:
        twist = getattr(message, "twist", message)
        if (value := read_vector(twist.linear)) is not None:
            self._agent.steer(value, self.now())
        if self._relay and (twist.angular.z or self._relayed):  # else it would drown a mission's
            self._relayed = twist.angular.z
            self._relay.publish(Float64(data=self._relayed))
        elif twist.angular.z:
            text = f"angular.z on {self._reference.topic_name} is ignored: the team does not turn"
            self.get_logger().warning(f"{text} without leader.heading: steered", once=True)

    def _on_enable(self, request: Any, response: Any) -> Any:
        self._agent.enable(request.data)
        if not request.data:
            self._publish(STOP)
        response.success, response.message = True, "enabled" if request.data else "disabled"
        return response

    def _command(self) -> None:
        agent, now = self._agent, self.now()
        was_flying = agent.flying
        self._publish(agent.step(now))
        wiring = agent.neighbors.listened, agent.neighbors.leading
        if agent.rewired or wiring != (len(self._slots), self._reference is not None):
            self._subscribe()
        self._wake_at(agent.due_at, now)
        if agent.flying != was_flying or agent.rewired:
            self.report()

    def _wake_at(self, time: float, now: float) -> None:
        self._waking_at = time
        self._timer.timer_period_ns = max(int((time - now) * 1e9), 1000)
        self._timer.reset()

    def _publish(self, command: Command) -> None:
        self._message.header.stamp = self.stamp()
        write_command(self._message, self.agent, command)
        self._commands.publish(self._message)
