"""A run as one HTML file that replays it, with a timeline and without a network."""

import json
from html import escape
from pathlib import Path

import numpy as np

from formation_ctrl.analysis.history import History
from formation_ctrl.analysis.output import replacing
from formation_ctrl.fit import best_fit
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.sim.progress import progress_bar
from formation_ctrl.sim.run import Run
from formation_ctrl.vector import Array
from formation_ctrl.view.browser import need_viser, panel
from formation_ctrl.view.browser.address import Address
from formation_ctrl.view.browser.snapshot import Snapshot
from formation_ctrl.view.browser.team_scene import TeamScene
from formation_ctrl.view.page import check_picture_path

MAX_FRAMES = 900

_BUDGET = 250_000  # frames × agents
_LEAST_FRAMES = 10
_FAR = 2.0  # times its own size that a team must travel for the view to follow it
_LAST_HOLD = 2.0  # s before the replay starts again
_TABLE_PERIOD = 0.5  # s between two tables of the vehicles, unless a role changes
_TABLES = 200  # about as many at most, since they make the file large
_EVENTS = 8  # that are listed

# viser replays only the scene, so the panel is ours, and follows the slider of its timeline.
_OVERLAY = """{style}
<div style="position:fixed; top:12px; right:12px; width:430px; max-width:45vw;
  max-height:calc(100vh - 100px); overflow:auto; z-index:0;
  padding:6px 0; background:#fffe; border-radius:4px; box-shadow:0 0 8px #0003">
<div class="team"><b>{title}</b></div><div id="now"></div><div id="list"></div>{footer}</div>
<script>
(() => {{
  const {{frames, lists}} = {data};
  let shown = [];
  setInterval(() => {{
    const time = Number(document.querySelector("[role=slider]")?.ariaValueNow ?? 0);
    const frame = frames.findLast(([start]) => start <= time + 1e-6) ?? frames[0];
    if (frame[1] !== shown[1]) document.getElementById("now").innerHTML = frame[1];
    if (frame[2] !== shown[2]) document.getElementById("list").innerHTML = lists[frame[2]];
    shown = frame;
  }}, 50);
}})();
</script>"""


def check_replay_path(path: Path) -> None:
    """Refuse now what `write_replay` would refuse after the flight."""
    need_viser("--html")
    check_picture_path(path, [".html", ".htm"], "a replay")


def write_replay(run: Run, scenario: Scenario, path: Path, progress: bool = False) -> None:
    """Write the page. A long run or a large team gets fewer frames than it has samples."""
    check_replay_path(path)
    from formation_ctrl.view.browser.server import PageServer

    history = History(run, scenario)
    wanted = int(np.clip(_BUDGET // len(run.names), _LEAST_FRAMES, MAX_FRAMES))
    samples = np.unique(np.linspace(0, len(run.times) - 1, wanted).round().astype(int)).tolist()
    frames: list[tuple[float, str, int]] = []
    lists: dict[str, int] = {}  # each is kept once
    server = PageServer(Address(port=0))
    try:
        first = snapshot_at(history, 0)
        scene = TeamScene(server, scenario, first, *_framing(history), covered=True)
        scene.show(first)
        recording = server.get_scene_serializer()
        clock, listed, listed_at, table = 0.0, first, -np.inf, 0
        period = max(_TABLE_PERIOD, np.ptp(run.times) / _TABLES)
        for sample in progress_bar(samples, "recording", "frame", progress):
            team, time = snapshot_at(history, sample), float(run.times[sample] - run.times[0])
            recording.insert_sleep(max(time - 1e-6 - clock, 0.0))  # never late by a rounding
            clock = max(time - 1e-6, 0.0)
            scene.show(team)
            changed = team.faults != listed.faults or (team.roles != listed.roles).any()
            if changed or time >= listed_at + period or sample == samples[-1]:
                listed, listed_at = team, time
                table = lists.setdefault(panel.vehicles_html(team, neighbors=True), len(lists))
            frames.append((round(time, 6), panel.figures_html(team, scenario), table))
        recording.insert_sleep(_LAST_HOLD)
        page = recording.as_html()
    finally:
        server.stop()
    overlay = _OVERLAY.format(
        style=panel.STYLE,
        title=escape(scenario.source.name),
        footer=_events_html(history) + panel.legend_html(scenario),
        data=json.dumps({"frames": frames, "lists": list(lists)}).replace("</", "<\\/"),
    )
    body, end, rest = page.rpartition("</body>")
    with replacing(path) as target, open(target, "a", encoding="utf-8", errors="replace") as file:
        file.write(body + overlay + end + rest)


def snapshot_at(history: History, sample: int) -> Snapshot:
    """Return the team as it was at one sample of the run."""
    run, plan = history.run, history.plans[int(history.phase_of(sample))]
    before, after = max(sample - 2, 0), min(sample + 2, len(run.times) - 1)
    flown = np.linalg.norm(run.positions[after] - run.positions[before], axis=1)
    steps = [text for time, text in run.steps if time <= run.times[sample] + 1e-6]
    return Snapshot(
        names=run.names,
        positions=run.positions[sample],
        places=best_fit(plan.points, history.flying_positions(sample), run.orientation),
        roles=history.roles(sample),
        order=np.array(plan.order),
        graph=plan.neighbors,
        error=float(run.errors[sample]),
        faults=history.faults(sample),
        speeds=flown / (run.times[after] - run.times[before] or np.nan),
        step=steps[-1] if steps else "",
        headings=None if run.headings is None else run.headings[sample],
    )


def _framing(history: History) -> tuple[Array, bool]:
    """The box that the flight covers, and whether the team is too small in it to be seen."""
    positions = history.run.positions
    if not history.present.any():
        return np.zeros((2, 3)), False
    flown = np.array([f.reduce(f.reduce(positions)) for f in (np.fmin, np.fmax)])
    size = max(np.linalg.norm(np.ptp(plan.points, axis=0)) for plan in history.plans)
    return flown, bool(np.linalg.norm(flown[1] - flown[0]) > _FAR * size)


def _events_html(history: History) -> str:
    start, events = history.run.times[0], history.events()
    rows = "".join(
        f"<tr><th>{time - start:.1f}&nbsp;s</th><td>{escape(text)}</td></tr>"
        for time, text in events[:_EVENTS]
    )
    more = f"and {len(events) - _EVENTS:,} more" if len(events) > _EVENTS else ""
    return f'<div class="team" id="events"><table>{rows}</table>{more}</div>' if events else ""
