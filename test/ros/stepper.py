"""Real rclpy nodes in this process, run on a clock that only the test moves.

Within one process DDS delivers a message before `publish` returns. So a step can run all that is
due, and all that follows from it, before time goes on, however slow the host is.
"""

import sys
import threading
import time
from collections import defaultdict
from contextlib import suppress
from functools import cache

from greenlet import getcurrent, greenlet
from rclpy.client import Client
from rclpy.clock import ClockType, ROSClock
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.time import Time

from formation_ctrl.ros.spinning import take

STEP = 10_000_000  # ns
_CALLBACK = 1000  # ns that each callback takes, so that an effect comes after its cause
_CALLS = 5  # steps between looks at the services that have been called
_SWEEP = 25  # steps between looks at everything, for what came unnoticed; an empty look is dear
_BOOT, _EPOCH = 1000 * 10**9, 1_800_000_000 * 10**9  # ns

real_sleep, real_monotonic = time.sleep, time.monotonic


def _last_word(end):
    return end.srv_name.rpartition("/")[2]


def _is_waiting(client):
    return bool(client._pending_requests)


class Host:
    """Stands for one executor: while one of its callbacks sleeps, the others wait."""

    def __init__(self, stepper, output=None):
        self.stepper, self.stream, self.nodes = stepper, output, []
        self.busy = self.suspended = False
        stepper.hosts.append(self)

    def add_node(self, node):
        self.nodes.append(node)

    def get_nodes(self):
        return list(self.nodes)

    def shutdown(self):
        self.nodes = []

    def suspend(self):
        self.suspended = True

    def resume(self):
        self.suspended = False

    def serve(self, callback, *arguments):
        def blocking():
            self.busy = True
            callback(*arguments)
            self.busy = False

        self.stepper.spawn(self, blocking)


def _await_message(node, subscription):
    """DDS hands a latched message over in real time, in which stepped time would run far ahead."""
    waiting = rclpy_implementation.WaitSet(1, 0, 0, 0, 0, 0, node.context.handle)
    waiting.clear_entities()
    waiting.add_subscription(subscription.handle)
    waiting.wait(10**10)
    assert waiting.get_ready_entities("subscription"), f"nothing came on {subscription.topic}"


class Stepper:
    """Takes over the module `time` and the clocks of all nodes, except those that follow /clock."""

    def __init__(self, monkeypatch):
        self.hosts, self.running, self._closed = [], None, False
        self._steps = self._elapsed = 0
        self._sleepers, self._called, self._latched = [], set(), set()
        self._listeners, self._unread = defaultdict(list), defaultdict(set)  # by topic, by node
        self._main, self._thread = getcurrent(), threading.current_thread()
        topic = cache(lambda end: end.topic_name)
        self.clock = ROSClock()
        self.clock._set_ros_time_is_active(True)
        self.clock.set_ros_time_override(Time(nanoseconds=_EPOCH))
        create_timer, publish = Node.create_timer, Publisher.publish
        subscribe, call = Node.create_subscription, Client.call_async

        def get_clock(node):
            return node._clock if node._clock.ros_time_is_active else self.clock

        def create_stepped_timer(node, period, callback, clock=None):
            steady = clock is not None and clock.clock_type != ClockType.ROS_TIME
            clock = self.clock if steady else get_clock(node)
            return create_timer(node, period, callback, clock=clock)

        def publish_and_note(publisher, message):
            publish(publisher, message)
            if publisher.topic == "/tf_static":
                self._latched.add(publisher.topic)
            for node, subscription in self._listeners[topic(publisher)]:
                self._unread[node].add(subscription)

        def subscribe_and_note(node, *arguments, **options):
            subscription = subscribe(node, *arguments, **options)
            self._listeners[topic(subscription)].append((node, subscription))
            self._unread[node].add(subscription)  # a latched message may be waiting
            if topic(subscription) in self._latched:
                _await_message(node, subscription)
            return subscription

        def call_and_note(client, request):
            self._called.add(_last_word(client))
            return call(client, request)

        monkeypatch.setattr(Node, "create_subscription", subscribe_and_note)
        monkeypatch.setattr(Client, "call_async", call_and_note)
        monkeypatch.setattr(Node, "get_clock", get_clock)
        monkeypatch.setattr(Node, "create_timer", create_stepped_timer)
        monkeypatch.setattr(Publisher, "publish", publish_and_note)

        def replace(name, stepped):
            """A module that is first imported now may keep the function beyond this test."""
            real = getattr(time, name)
            monkeypatch.setattr(time, name, lambda *a: (real if self._closed else stepped)(*a))

        replace("sleep", self.sleep)
        for name, start in (("monotonic", _BOOT), ("time", _EPOCH)):
            replace(f"{name}_ns", lambda start=start: start + self._elapsed)
            replace(name, lambda start=start: (start + self._elapsed) / 1e9)

    def close(self):
        self._closed = True
        for host in self.hosts:
            for node in host.nodes:
                node.destroy_node()

    def spawn(self, host, function):
        """Run `function` until it ends or sleeps."""
        self._switch(host, greenlet(function))

    def sleep(self, seconds):
        """Let all others run meanwhile."""
        due = self._elapsed + max(seconds * 1e9 - STEP / 2, 1)
        if threading.current_thread() is not self._thread:
            real_sleep(seconds)
        elif getcurrent() is self._main:
            while self._elapsed < due:
                self.step()
        else:
            self._sleepers.append((due, self.running, getcurrent()))
            getcurrent().parent.switch()

    def step(self):
        self._steps += 1
        self._elapsed = max(self._steps * STEP, self._elapsed)
        self.clock.set_ros_time_override(Time(nanoseconds=_EPOCH + self._steps * STEP))
        for sleeper in list(self._sleepers):
            due, host, task = sleeper
            if due <= self._elapsed and not host.suspended:
                self._sleepers.remove(sleeper)
                self._switch(host, task)
        for host, timer in self._each("timers"):
            if timer.is_ready():
                timer.handle.call_timer()
                host.serve(timer.callback)
        if self._steps % _CALLS == 0:
            called, self._called = self._called, set()
            self._serve_calls(lambda service: _last_word(service) in called)
        self.deliver(everything=self._steps % _SWEEP == 0)

    def deliver(self, everything):
        """Pass on messages until none is left."""
        if everything:
            self._serve_calls(None)
        while everything or self._unread_hosts():
            for host in list(self.hosts) if everything else self._unread_hosts():
                for node in list(host.nodes):
                    if everything or self._unread[node]:
                        self._read(host, node, everything)
            everything = False

    def _unread_hosts(self):
        free = (host for host in self.hosts if not (host.busy or host.suspended))
        return [host for host in free if any(map(self._unread.get, host.nodes))]

    def _read(self, host, node, everything):
        unread = self._unread[node]
        unread.intersection_update(node.subscriptions)
        for subscription in [each for each in node.subscriptions if everything or each in unread]:
            while not (host.busy or host.suspended) and host.nodes:
                unread.discard(subscription)
                if (taken := take(subscription)) is None:
                    break
                if deep := subscription.qos_profile.depth != 1:
                    unread.add(subscription)
                host.serve(subscription.callback, taken[0])
                if not deep:
                    break

    def _serve_calls(self, wanted):
        def answer(service, request, header):
            service.send_response(service.callback(request, service.srv_type.Response()), header)

        for host, service in self._each("services", wanted):
            request, header = service.handle.service_take_request(service.srv_type.Request)
            if header is not None:
                host.serve(answer, service, request, header)
        for _, client in self._each("clients", _is_waiting):
            header, response = client.handle.take_response(client.srv_type.Response)
            if header is not None:
                with suppress(KeyError):  # it has had its answer
                    future = client.get_pending_request(header.request_id.sequence_number)
                    future.set_result(response)

    def _each(self, kind, wanted=None):
        """The timers, subscriptions, services or clients whose hosts are free."""
        for host in self.hosts:
            for node in host.nodes:
                for entity in list(filter(wanted, getattr(node, kind))):
                    if host.busy or host.suspended or not host.nodes:
                        break
                    yield host, entity

    def _switch(self, host, task):
        self._elapsed += _CALLBACK
        before = self.running, sys.stdout, sys.stderr
        self.running, task.parent = host, getcurrent()
        if host.stream is not None:
            sys.stdout = sys.stderr = host.stream
        try:
            task.switch()
        finally:
            self.running, sys.stdout, sys.stderr = before
