"""The text beside the 3D scene, as HTML: figures, a row for each vehicle, and the legend."""

from collections import Counter
from html import escape
from math import dist, isnan, nan

import numpy as np

from formation_ctrl.planning.plan import ROLES
from formation_ctrl.planning.shape import tightest_pair
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.view.browser.snapshot import Snapshot
from formation_ctrl.view.palette import (
    FAULT_COLOUR,
    OBSTACLE_COLOUR,
    ROLE_COLOURS,
    VIEW_COLOUR,
    Colour,
)
from formation_ctrl.view.thinning import MAX_NAMED, WATCHERS_OF_MORE

MAX_ROWS = 60

STYLE = """<style>
.team { font: 13px/1.45 system-ui, sans-serif; color: #222; padding: 4px 12px }
.team table { border-collapse: collapse; width: 100% }
.team th { text-align: left; font-weight: 400; color: #666 }
.team td, .team th { padding: 1px 6px 1px 0; vertical-align: top }
#vehicles td:not(:nth-child(2)), #figures th { white-space: nowrap }
#vehicles :is(td, th):nth-child(n+3):not(.watches) { text-align: right }
#vehicles th { position: sticky; top: 0; background: #fff }
.team .rows { max-height: 40vh; overflow: auto; font-variant-numeric: tabular-nums }
.team .bad { color: #b2182b; font-weight: 600 }
.team .uneasy { color: #9a5b00 }
.team .key { color: #555; font-size: 12px }
.team .key > span { white-space: nowrap; margin-right: 6px }
</style>"""

_GREY = (0.5, 0.5, 0.5)


def figures_html(team: Snapshot, scenario: Scenario) -> str:
    """Give the shape error, the closest pair, the number in the formation, and the step."""
    present = np.flatnonzero(team.present)
    error = closest = "unknown"
    if not isnan(team.error):
        formed = team.error <= scenario.simulation.tolerance
        error = f"<b>{team.error:.3f} m</b>, {'formed' if formed else 'not formed'}"
    if len(present) > 1:
        gap, *pair = tightest_pair(team.positions[present])
        first, second = (team.names[agent] for agent in sorted(present[pair]))
        closest = f"<b>{gap:.2f} m</b>, {first} and {second}"
        if gap < scenario.safety.separation - 0.005:  # as far as the figure shows
            closest += f' <span class="bad">under {scenario.safety.separation:g} m</span>'
    count = f"{(team.roles >= 0).sum():,} of {len(team.names):,}"
    rows = {"Shape error": error, "Closest pair": closest, "In the team": count}
    rows |= {"Mission": f"<b>{escape(team.step)}</b>"} if team.step else {}
    cells = "".join(f"<tr><th>{key}</th><td>{value}</td></tr>" for key, value in rows.items())
    return f'<div class="team" id="figures"><table>{cells}</table></div>'


def vehicles_html(team: Snapshot, neighbors: bool = False) -> str:
    """List each vehicle's state and figures, and its `neighbors`. Those in trouble come first."""
    urgent = team.roles < 0
    urgent[[*team.troubled, *(agent for agent, (_, low) in team.batteries.items() if low)]] = True
    agents = team.order[np.argsort(~urgent[team.order], kind="stable")].tolist()
    rows = "".join(_row(team, agent, neighbors) for agent in agents[:MAX_ROWS])
    rest = Counter(_state(team, agent) for agent in agents[MAX_ROWS:])
    rows += "".join(
        f'<tr><td>{count:,} more</td><td colspan="4">{escape(state)}</td></tr>'
        for state, count in rest.most_common(5)
    )
    header = "<tr><th>Vehicle<th>State<th>Height<br>m<th>Error<br>m<th>Speed<br>m/s"
    header += "<th>Battery<br>%" * bool(team.batteries) + '<th class="watches">Watches' * neighbors
    table = f"<table>{header}{rows}</table>"
    return f'<div class="team" id="vehicles"><div class="rows">{table}</div></div>'


def legend_html(scenario: Scenario) -> str:
    """Explain the marks that this scenario's scene has."""
    count = len(scenario.names)
    some = f" (drawn for {WATCHERS_OF_MORE} of {count:,})" if count > MAX_NAMED else ""
    entries = [("●", colour, role) for colour, role in zip(ROLE_COLOURS, ROLES, strict=True)][
        :count
    ]
    entries += [("◆", FAULT_COLOUR, "failed"), ("◇", _GREY, "the shape")]
    entries += [("┄", ROLE_COLOURS[0], "route")] * bool(scenario.waypoints)
    entries.append(("→", _GREY, f"watches{some}"))
    if scenario.sensor.kind == "camera":
        entries.append(("◁", VIEW_COLOUR, "camera's view, shortened"))
    if len(scenario.obstacles):
        entries.append(("■", OBSTACLE_COLOUR, "obstacle"))
    if np.isfinite(scenario.safety.high).any():
        entries.append(("—", FAULT_COLOUR, "fence"))
    if np.isfinite(scenario.safety.low[2]):
        entries.append(("#", _GREY, "floor"))
    spans = " ".join(f"<span>{_mark(sign, colour)} {text}</span>" for sign, colour, text in entries)
    return f'<div class="team"><div class="key">{spans}</div></div>'


def _row(team: Snapshot, agent: int, neighbors: bool) -> str:
    """Without end tags, since a replay holds thousands of rows."""
    role, position = team.roles[agent], team.positions[agent]
    mark = _mark("●", ROLE_COLOURS[role]) if role >= 0 else _mark("◆", FAULT_COLOUR)
    look = ' class="bad"' if role < 0 else ' class="uneasy"' if agent in team.troubled else ""
    error = nan if isnan(team.error) else dist(position, team.places[agent])
    row = f"<tr><td>{mark} {team.names[agent]}<td{look}>{escape(_state(team, agent))}"
    row += "".join(f"<td>{_figure(value, 2)}" for value in (position[2], error, team.speeds[agent]))
    if team.batteries:
        share, low = team.batteries.get(agent, (nan, False))
        figure = _figure(100 * share, 0)
        row += f'<td class="bad">low {figure}' if low else f"<td>{figure}"
    if neighbors and role >= 0:
        row += '<td class="watches">' + " ".join(team.names[other] for other in team.graph[agent])
    return row


def _figure(value: float, decimals: int) -> str:
    return "" if isnan(value) else f"{round(value, decimals) + 0.0:.{decimals}f}"


def _state(team: Snapshot, agent: int) -> str:
    if agent in team.faults:
        return team.faults[agent]
    role = team.roles[agent]
    return team.states.get(agent, ROLES[role]) if role >= 0 else "lost"


def _mark(sign: str, colour: Colour) -> str:
    code = "".join(f"{round(255 * value):02x}" for value in colour)
    return f'<span style="color:#{code}">{sign}</span>'
