"""Commands end when everyone has answered, and wait for whoever is slow. Times are simulated."""

import os
import time
from collections import Counter

import pytest

pytest.importorskip("rclpy")

import fakes
from rcl_interfaces.srv import GetParameters
from ros.lab import SHAPE, Lab

from formation_ctrl.ros.remote import Remote

TEAM = {"formation": {"points": SHAPE}}
SETTLED = 4.0  # s after which a node has heard every announcement
AGES = pytest.mark.parametrize("age", [0.0, SETTLED], ids=["new team", "settled team"])


def start_agents(bench, age):
    file = bench.write(TEAM)
    bench.start("run", file, "--agents-only")
    bench.until(lambda: bench.subscriptions("d1"))
    time.sleep(age)
    return file


def discover_late(monkeypatch, node):
    """For three seconds, commands find one copy fewer of this node."""
    found_at, nodes, census = time.monotonic() + 3, Remote.nodes, Remote.census

    def late_census(remote):
        return census(remote) - Counter({node: time.monotonic() < found_at})

    monkeypatch.setattr(Remote, "census", late_census)
    monkeypatch.setattr(Remote, "nodes", lambda r: nodes(r) - ({node} - set(late_census(r))))


@pytest.mark.parametrize("command", ["release", "switch", "engage"])
def test_a_command_sits_out_no_announcement_when_everyone_has_answered(bench, command):
    file = start_agents(bench, SETTLED)
    began = time.monotonic()
    bench.command(command, file)
    assert time.monotonic() - began < 2


@AGES
def test_release_and_engage_wait_for_a_second_copy_that_is_slow_to_appear(bench, monkeypatch, age):
    for name in ("d1", "d2", "d2", "d3"):
        bench.node("agent", name)
    time.sleep(age)
    for command, status in (("release", 0), ("engage", 1)):
        with monkeypatch.context() as patch:
            discover_late(patch, "/d2/agent")
            output = bench.command(command, bench.write(TEAM), status=status)
        assert "two copies run of /d2/agent" in output


@AGES
def test_a_switch_waits_for_an_agent_that_its_file_leaves_out(bench, monkeypatch, age):
    start_agents(bench, age)
    pair = bench.write({"formation": {"points": {"d1": [0, 0, 0], "d2": [1, 0, 0]}}}, "pair.yaml")
    discover_late(monkeypatch, "/d3/agent")
    assert "2 places for a team of 3" in bench.command("switch", pair, status=2)


def test_a_team_on_localhost_is_no_witness_for_a_command_that_looks_further(bench, monkeypatch):
    file = start_agents(bench, SETTLED)
    # The command joins the bench's context, so DDS itself stays on localhost.
    monkeypatch.setitem(os.environ, "ROS_AUTOMATIC_DISCOVERY_RANGE", "SUBNET")
    release = bench.start("release", file)
    time.sleep(3)
    bench.node("agent", "d2")
    assert bench.finish(release) == 0
    assert "two copies run of /d2/agent" in release.output


@pytest.mark.parametrize("hangs", [False, True])
def test_slow_nodes_may_end_in_turn_and_only_one_that_hangs_is_killed(bench, hangs):
    run = bench.start("run", bench.write(TEAM), "--agents-only")
    bench.until(run.descendants)
    agents = run.descendants()
    for agent in agents:
        agent.suspend()
    run.terminate()
    for agent in agents[hangs:]:
        time.sleep(12)
        agent.resume()
    assert bench.finish(run) == hangs
    assert run.output.count("failed: node") == hangs
    assert ("killed by SIGKILL" in run.output) == hangs


def test_a_caller_that_stalls_still_takes_the_answer(bench):
    bench.node("agent", "a")
    with Remote() as remote:
        client = remote.client(GetParameters, "/a/agent/get_parameters")
        answer, stalls = client.call_async(GetParameters.Request()), [5.0]

        def answered():
            time.sleep(stalls.pop() if stalls else 0.0)
            return answer.done()

        assert remote.wait_until(answered, 1.0)


def test_a_crazyflie_is_handed_back_through_a_server_that_stalls(bench):
    lab = Lab(bench, fakes.Crazyflie, {"profile": "crazyswarm2"})
    lab.start()
    lab.form()
    release = bench.start("release", lab.file)
    time.sleep(0.5)  # it brakes
    bench.executor.suspend()
    time.sleep(1.0)
    bench.executor.resume()
    assert bench.finish(release) == 0, release.output
    assert [(v.streaming, v.plan, v.unpowered) for v in lab.vehicles] == [(False, "FLYING", 0)] * 3


def test_release_reaches_an_agent_that_is_found_only_by_its_second_announcement(bench):
    for name in ("d1", "d3"):
        bench.node("agent", name)
    release = bench.start("release", bench.write(TEAM))
    time.sleep(6.5)
    bench.node("agent", "d2")
    assert bench.finish(release) == 0
    assert "released d1, d2, d3" in release.output
