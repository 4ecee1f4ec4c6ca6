"""The live page without ROS: what it knows, what it says, and whom it answers."""

import http.client
import socket

import numpy as np
import psutil
import pytest
from analysis.recorded import GRAPH, POINTS, scenario_of

from formation_ctrl import InputError
from formation_ctrl.ros.launch.processes import prepare
from formation_ctrl.sim.setup import set_up
from formation_ctrl.view.browser import panel
from formation_ctrl.view.browser.address import Address, read_address
from formation_ctrl.view.browser.live_team import LiveTeam, Report

SCENARIO = scenario_of(formation={"neighbors": GRAPH}, safety={"separation": 1})


def heard(scenario=SCENARIO):
    team = LiveTeam(set_up(scenario).plan)
    for name, point in zip(scenario.names, scenario.shape.points, strict=True):
        team.hear_member(0.0, name, point + 5, 0.5)
    return team


def test_a_failed_leader_is_where_it_may_be_and_out_of_the_fit():
    team = heard()
    team.hear_outsider(0.1, "a", [(7, 5.5, 6), (9, 9, 9)])
    team.hear_outsider(0.1, "stranger", [(1, 1, 1)])
    team.hear_report("a", "/a/bridge", Report(0.1, 2, "failed", {"fault": "a <jump>"}))
    team.hear_report("c", "/c/agent", Report(0.1, 0, "flying", {"neighbors": "b"}))
    now = team.snapshot(0.2)
    assert (now.roles.tolist(), now.faults, now.graph[2]) == (
        [-1, 0, 1, 2, 3],
        {0: "a <jump>"},
        (1,),
    )
    assert now.error == pytest.approx(0, abs=1e-9)
    assert now.others.tolist() == [[9, 9, 9], [1, 1, 1]]
    assert "a &lt;jump&gt;" in panel.vehicles_html(now)
    assert '0.50 m</b>, a and b <span class="bad">under 1 m' in panel.figures_html(now, SCENARIO)

    team.hear_member(0.3, "a", (5, 5, 6), 0.0)
    team.hear_report("a", "/a/bridge", Report(0.3, 0, "engaged", {}))
    assert team.snapshot(0.4).faults == {}


def test_the_gravest_report_is_the_state_and_stale_news_is_dropped():
    team = heard()
    for name, guard in (("a", 0), ("b", 1)):
        team.hear_report(name, f"/{name}/guard", Report(0.0, guard, "guard", {}))
        team.hear_report(name, f"/{name}/agent", Report(0.0, 0, "agent", {}))
    now = team.snapshot(0.0)
    assert [now.states[agent] for agent in range(3)] == ["agent", "guard", "no report"]
    assert now.troubled == {1}
    later = team.snapshot(10.0)
    assert (later.present.any(), later.troubled) == (False, frozenset())
    assert panel.figures_html(later, SCENARIO).count("unknown") == 2


def test_a_new_shape_is_measured_against():
    team = heard()
    team.replan(2 * np.array(list(POINTS.values())), [4, 3, 2, 1, 0])
    now = team.snapshot(0.0)
    assert (now.error > 1, now.roles.tolist()) == (True, [3, 3, 2, 1, 0])


def test_the_list_of_a_crowd_is_short_and_starts_with_the_faults():
    team = heard(scenario_of(np.indices((5, 5, 5)).reshape(3, -1).T))
    team.hear_report("d99", "/d99/bridge", Report(0.0, 2, "failed", {"fault": "it fell"}))
    rows = panel.vehicles_html(team.snapshot(0.0)).split("<tr>")[2:]
    assert (len(rows), "it fell" in rows[0], "65 more" in rows[-1]) == (61, True, True)


@pytest.mark.parametrize(
    ("text", "url"),
    [
        ("", "http://127.0.0.1:8080"),
        (":9000", "http://127.0.0.1:9000"),
        ("localhost", "http://localhost:8080"),
    ],
)
def test_addresses(text, url):
    assert (read_address(text).url, read_address(text).is_loopback) == (url, True)


@pytest.mark.parametrize("text", ["99999", "localhost:http", "http://localhost:80"])
def test_what_is_no_address_is_refused(text):
    with pytest.raises(InputError, match="write PORT, HOST or HOST:PORT"):
        read_address(text)


def test_the_page_adds_one_process_and_changes_no_other(tmp_path):
    pytest.importorskip("viser")
    plain, _ = prepare(SCENARIO, tmp_path)
    files = {path: path.read_text() for path in tmp_path.iterdir()}
    (*same, viewer), warnings = prepare(SCENARIO, tmp_path, view="")
    assert (same, viewer.executable, warnings) == (plain, "viewer", [])
    assert files == {path: path.read_text() for path in files}
    assert "can watch, land and release" in prepare(SCENARIO, tmp_path, view="0.0.0.0")[1][0]
    with pytest.raises(InputError, match="needs the monitor"):
        prepare(SCENARIO, tmp_path, view="", agents_only=True)


@pytest.fixture(scope="module")
def server():
    pytest.importorskip("viser", reason="the page needs the extra `view`")
    from formation_ctrl.view.browser.server import PageServer

    server = PageServer(Address(port=0))
    yield server
    server.stop()


def answer(server, **headers):
    connection = http.client.HTTPConnection(*server.address, timeout=30)
    port = server.address.port
    connection.request("GET", "/", headers={k: v.format(port) for k, v in headers.items()})
    response = connection.getresponse()
    connection.close()
    return response


WEBSOCKET = {
    "Upgrade": "websocket",
    "Connection": "Upgrade",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
    "Sec-WebSocket-Version": "13",
}


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://127.0.0.1:{}"}, 101),
        ({"Origin": "http://localhost:1234", "Host": "localhost:1234"}, 101),  # through a tunnel
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({}, 403),
        ({"Origin": "http://other.example:{}", "Host": "other.example:{}"}, 403),
    ],
)
def test_only_its_own_page_gets_a_websocket(server, headers, status):
    assert answer(server, **WEBSOCKET, **headers).status == status


def test_the_page_is_served_under_its_own_name_and_not_in_a_frame(server):
    response = answer(server)
    assert response.status == 200
    assert response.headers["Content-Security-Policy"] == "frame-ancestors 'none'"
    assert answer(server, Host="other.example:{}").status == 403


def test_it_listens_on_loopback_alone_and_opens_no_tunnel(server, monkeypatch):
    sockets = psutil.Process().net_connections("tcp")
    assert {s.laddr.ip for s in sockets if s.laddr.port == server.address.port} == {"127.0.0.1"}
    monkeypatch.setattr("viser._viser.ViserTunnel", lambda *_: pytest.fail("a tunnel was opened"))
    assert server.request_share_url() is None


def test_a_port_that_is_taken_gives_way_to_another(server):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        second = type(server)(Address(port=taken.getsockname()[1]))
        try:
            assert second.address.port != taken.getsockname()[1]
            assert answer(second).status == 200
        finally:
            second.stop()


def test_a_row_gives_height_error_speed_and_battery_and_old_news_is_marked():
    team = heard()
    team.hear_member(0.5, "e", (7, 7, 7.5), 0.0, stamp=0.5)
    details = {"battery": "0.2", "battery_low": "true"}
    team.hear_report("e", "/e/bridge", Report(0.5, 0, "engaged", details))
    team.hear_step(0.5, "form (2 of 3)")
    now, later = team.snapshot(0.5), team.snapshot(10.5)
    first = panel.vehicles_html(now).split("<tr>")[2]
    assert first.endswith('e<td>engaged<td>7.50<td>0.40<td>1.00<td class="bad">low 20')
    assert (now.step, now.warning) == ("form (2 of 3)", "")
    assert later.step.startswith("none runs") and later.warning.startswith("No position for 10 s")
