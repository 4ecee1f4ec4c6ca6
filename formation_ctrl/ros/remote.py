"""A short-lived node through which a command talks to a running team."""

from __future__ import annotations

import os
import time
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any

import rclpy
from rcl_interfaces.msg import Parameter as ParameterMessage
from rcl_interfaces.srv import GetParameters, SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions

from formation_ctrl.ros.census import DISCOVERY_TIME, census, census_key, nodes_found
from formation_ctrl.ros.node import TeamNode

ANSWER_TIME = 8.0  # s that a node gets to be found and to answer
NO_ANSWER = "no answer"
_TIME_EACH = 0.2  # s more for each further call, since discovery slows with the team
_ASK_AGAIN = 1.5  # s; an answer is lost if the server has not yet discovered the client
_TURN = 0.02  # s between two looks at a condition
_LONGEST_TURN = 0.25  # s; a longer one is a stall of this process, and nobody else's silence
_WITNESSES = 3

Call = tuple[Any, str, Any]  # a service's type and name, and the request


class TeamError(RuntimeError):
    """The team did not do what it was asked. The message says what state it is in."""


class Remote:
    """A node with an executor of its own, which runs only inside its waiting methods.

    It joins the rclpy `context` if one is given, and otherwise starts and ends its own.
    """

    def __init__(self, purpose: str = "remote", context: Any = None) -> None:
        self._own_context = context is None
        self._context = context or rclpy.Context()
        if self._own_context:
            no_signals = SignalHandlerOptions.NO
            rclpy.init(args=[], context=self._context, signal_handler_options=no_signals)
        self.node = TeamNode(
            f"_formation_{purpose}_{os.getpid()}",
            context=self._context,
            use_global_arguments=False,
            enable_rosout=False,
            start_parameter_services=False,
        )
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._clients: dict[str, Any] = {}
        self.on_turn: Callable[[], None] = lambda: None  # may raise, to end any wait

    def __enter__(self) -> Remote:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Destroy the node."""
        self._executor.shutdown()
        self.node.destroy_node()
        if self._own_context:
            self._context.shutdown()

    def also_spin(self, node: Any) -> None:
        """Run another node's callbacks too, while this one waits."""
        self._executor.add_node(node)

    def wait_until(self, condition: Callable[[], Any], timeout: float) -> bool:
        """Run callbacks until `condition` holds, for `timeout` s at most. Says if it does."""
        left, now = timeout, time.monotonic()
        while not condition():
            if left <= 0:
                return False
            self.on_turn()
            self._executor.spin_once(timeout_sec=min(left, _TURN))
            before, now = now, time.monotonic()
            left -= min(now - before, _LONGEST_TURN)
        return True

    def wait(self, duration: float) -> None:
        """Run callbacks for `duration` s."""
        self.wait_until(lambda: False, duration)

    def nodes(self) -> set[str]:
        """The full names of the nodes found so far."""
        return nodes_found(self.node)

    def census(self) -> Counter[str]:
        """How many copies of each of the team's nodes have been found so far."""
        return census(self.node)

    def catch_up(self, witnesses: Collection[str]) -> None:
        """Wait until all is found that these nodes know of, or else until nothing new turns up."""
        key = census_key()
        answers = self.get_parameters(sorted(witnesses)[:_WITNESSES], [key], DISCOVERY_TIME)
        known: Counter[str] = Counter()
        for values in answers.values():
            known |= Counter(values[key])
        found: Counter[str] = Counter()
        while not (known and known <= found):
            if not self.wait_until(lambda: not self.census() <= found, DISCOVERY_TIME):
                return
            found.update(self.census() - found)

    def client(self, kind: Any, service: str) -> Any:
        """The client of this service, made on first use."""
        if service not in self._clients:
            self._clients[service] = self.node.create_client(kind, service)
        return self._clients[service]

    def call(self, calls: Mapping[Any, Call], timeout: float = ANSWER_TIME) -> dict[Any, Any]:
        """Make all calls at once, and return the answers that came. Each may be made repeatedly."""
        answers: dict[Any, Any] = {}
        asked_at: dict[Any, float] = {}

        def ask() -> bool:
            now = time.monotonic()
            for key, (kind, service, request) in calls.items():
                if key in answers or now - asked_at.get(key, -_ASK_AGAIN) < _ASK_AGAIN:
                    continue
                if (client := self.client(kind, service)).service_is_ready():
                    asked_at[key] = now
                    future = client.call_async(request)
                    future.add_done_callback(lambda f, key=key: answers.setdefault(key, f.result()))
            return len(answers) == len(calls)

        self.wait_until(ask, timeout + _TIME_EACH * (len(calls) - 1))
        return dict(answers)

    def refusals(self, calls: Mapping[str, Call], timeout: float) -> dict[str, str]:
        """Make calls that answer with `success`, and return the reason of each that fails."""
        answers = self.call(calls, timeout)
        return {
            key: answers[key].message if key in answers else NO_ANSWER
            for key in calls
            if key not in answers or not answers[key].success
        }

    def call_all_servers(self, calls: Mapping[str, Call], timeout: float) -> dict[str, list[Any]]:
        """Call a service of each of these nodes, and return an answer from each copy of it.

        A future takes only the first answer, so these are read from the rclpy handles.
        """
        clients = {key: self.client(kind, service) for key, (kind, service, _) in calls.items()}
        self.wait_until(lambda: all(c.service_is_ready() for c in clients.values()), timeout)
        copies = self.census()
        answers: dict[str, list[Any]] = {node: [] for node in calls}
        for _ in range(2):  # a request is lost on a copy that has not yet discovered this client
            short = [node for node in calls if len(answers[node]) < copies[node]]
            numbers = {node: clients[node].handle.send_request(calls[node][2]) for node in short}
            answers.update({node: [] for node in short})
            for _ in range(round(timeout / _TURN)):
                if all(len(answers[node]) >= copies[node] for node in short):
                    break
                time.sleep(_TURN)
                for node, number in numbers.items():
                    answers[node] += _answers(clients[node], number)
        return answers

    def get_parameters(
        self, nodes: Sequence[str], keys: Sequence[str], timeout: float = ANSWER_TIME
    ) -> dict[str, dict[str, Any]]:
        """The values of `keys`, by node, for the nodes that answer and have them all."""
        request = GetParameters.Request(names=list(keys))
        calls = {node: (GetParameters, f"{node}/get_parameters", request) for node in nodes}
        return {
            node: {key: _plain(value) for key, value in zip(keys, answer.values, strict=True)}
            for node, answer in self.call(calls, timeout).items()
            if len(answer.values) == len(keys)
        }

    def set_parameters(self, changes: Mapping[str, Mapping[str, Any]]) -> dict[str, str]:
        """Set each node's parameters, all or none. Returns the reason for each failure."""
        calls = {
            node: (
                SetParametersAtomically,
                f"{node}/set_parameters_atomically",
                SetParametersAtomically.Request(parameters=[_message(*p) for p in values.items()]),
            )
            for node, values in changes.items()
        }
        answers = self.call(calls)
        return {
            node: answers[node].result.reason if node in answers else NO_ANSWER
            for node in changes
            if node not in answers or not answers[node].result.successful
        }


def listed(faults: Mapping[str, str]) -> str:
    """One line that names each node or service with its fault."""
    return "; ".join(f"{who}: {reason}" for who, reason in faults.items())


def _answers(client: Any, number: int) -> Iterator[Any]:
    """Those that have come for the request with this sequence number."""
    while (taken := client.handle.take_response(client.srv_type.Response))[1] is not None:
        if taken[0].request_id.sequence_number == number:
            yield taken[1]


def _message(name: str, value: Any) -> Any:
    kind = Parameter.Type.STRING_ARRAY if value == [] else None  # any list type will do for none
    return Parameter(name, kind, value).to_parameter_msg()


def _plain(value: Any) -> Any:
    return Parameter.from_parameter_msg(ParameterMessage(value=value)).value
