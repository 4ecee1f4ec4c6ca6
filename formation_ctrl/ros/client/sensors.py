"""The preflight checks of the on-board sensors, by the word of the nodes that read them."""

from formation_ctrl.ros.client.findings import Preflight, Row
from formation_ctrl.ros.client.flight_state import Reports
from formation_ctrl.ros.remote import Remote
from formation_ctrl.ros.sensor_log import KEY, SILENT
from formation_ctrl.scenario.model import Scenario


def check_sensors(remote: Remote, result: Preflight, scenario: Scenario, reports: Reports) -> None:
    """List each sensor. One that would stop its vehicle's guard keeps that from being engaged."""
    readers = ["guard"] * (scenario.safety.clearance > 0) + ["detector"]
    nodes = {f"/{row.name}/{kind}" for row in result.rows for kind in readers}
    reports.wait_for(nodes & remote.nodes())
    for row in result.rows:
        _check_vehicle(row, reports, row.name in result.flying)


def _check_vehicle(row: Row, reports: Reports, flying: bool) -> None:
    guard, detector = (reports.details(f"/{row.name}/{kind}") for kind in ("guard", "detector"))
    for details in (guard, detector):
        for key, summary in details.items():
            if key.startswith(KEY):
                row.sensors.append(f"{key.removeprefix(KEY)}: {summary}")
        row.warnings += details.get("doubts", "").splitlines()
    (row.warnings if flying else row.failures).extend(
        [
            *guard.get("unusable", "").splitlines(),
            *(
                f"nothing comes on {key.removeprefix(KEY)}; start its driver, or correct "
                "sensor.rangefinders"
                for key, summary in guard.items()
                if summary == SILENT
            ),
        ]
    )
