"""What the preflight checks found, and the table that shows it."""

from dataclasses import dataclass, field
from math import inf

from formation_ctrl.analysis.columns import aligned
from formation_ctrl.planning.plan import Plan
from formation_ctrl.ros.stacks._battery import Battery
from formation_ctrl.vector import Array


@dataclass
class Row:
    """One vehicle. Each failure, doubt and warning ends with its cure."""

    name: str
    rate: float = 0.0  # Hz
    age: float = inf  # s
    listeners: int = 0
    position: Array | None = None
    place: Array | None = None  # where it would be in the shape
    failures: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # failed plausibility checks
    warnings: list[str] = field(default_factory=list)
    sensors: list[str] = field(default_factory=list)  # the topic, rate, frame and nearest point
    battery: Battery = field(default_factory=Battery)


@dataclass
class Preflight:
    """What the checks found, and what `engage` would do."""

    rows: list[Row]  # none for those that are left out
    flying: list[str]  # agents that are engaged and well, and are left as they are
    plan: Plan | None = None  # None if a position is unknown
    notes: list[str] = field(default_factory=list)
    without: list[str] = field(default_factory=list)

    def passed(self, force: bool = False) -> bool:
        """Whether the team may be engaged. `force` overrules the plausibility checks only."""
        return not any(row.failures or (row.doubts and not force) for row in self.rows)

    def table(self, force: bool = False) -> str:
        """A line for each vehicle, then one for each finding."""

        def point(value: Array | None) -> str:
            return "-" if value is None else " ".join(f"{part:6.2f}" for part in value)

        rows, doubt = self.rows, "overruled" if force else "FAIL"
        heads = "vehicle", "pose", "age", "listeners", "battery", "position (m)", "its place (m)"
        cells = [(*heads, "result")]
        for row in rows:
            age = "-" if row.age == inf else f"{1000 * row.age:.0f} ms"
            result = "FAIL" if row.failures else doubt if row.doubts else "ok"
            rate, listeners = f"{row.rate:.0f} Hz", str(row.listeners)
            where = point(row.position), point(row.place)
            cells.append((row.name, rate, age, listeners, str(row.battery), *where, result))
        lines = [aligned(cells)]
        lines += [f"sensor {row.name}: {text}" for row in rows for text in row.sensors]
        lines += [f"{doubt} {row.name}: {text}" for row in rows for text in row.doubts]
        lines += [f"FAIL {row.name}: {text}" for row in rows for text in row.failures]
        lines += [f"warning {row.name}: {text}" for row in rows for text in row.warnings]
        if not self.passed(force) and self.passed(force=True):
            lines.append(
                "If you know better than these checks, use engage --force, or fly --force."
            )
        unfit = [row.name for row in rows if row.failures and row.name not in self.flying]
        if 0 < len(unfit) < len(rows) - 1:
            absent = ",".join([*self.without, *unfit])
            lines.append(f"To fly without {', '.join(unfit)}, add --without {absent}.")
        return "\n".join(lines)
