"""What `check` finds out about a scenario before anything flies."""

from dataclasses import dataclass

from formation_ctrl.analysis.checks.dynamics import dynamics_warnings
from formation_ctrl.analysis.checks.safety import safety_warnings
from formation_ctrl.analysis.checks.shape import shape_warnings
from formation_ctrl.analysis.checks.stability import loops_of, too_fast, too_slow
from formation_ctrl.analysis.checks.task import mission_warnings, task_warnings
from formation_ctrl.analysis.checks.turning import turning_warnings
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.sim.setup import Setup, check_switches


@dataclass(frozen=True)
class Review:
    """What `check` found: warnings in words, and whether every loop is stable."""

    warnings: list[str]
    stable: bool


def review(scenario: Scenario, setup: Setup) -> Review:
    """Warnings on the first shape and on each that follows, if all can be planned."""
    sources = [target.source for target in scenario.next_shapes]
    openings = ["", *(f"after the switch to {source.name}, " for source in sources)]
    found: dict[str, str] = {}  # by kind, so that what holds for every shape is said once
    for opening, plan in zip(openings, [setup.plan, *check_switches(scenario, setup)], strict=True):
        loops = loops_of(scenario, plan, setup.compasses)
        for kind, text in (*too_fast(scenario, plan, loops), *too_slow(scenario, plan, loops)):
            found.setdefault(kind, opening + text)
    if setup.plan.leader in scenario.gains.by_agent and len(scenario.gains.by_agent) == 1:
        found["idle"] = (
            f"control.gains.{scenario.names[setup.plan.leader]} has no effect while that agent "
            "leads; name another in formation.leader"
        )
    warnings = [*found.values(), *task_warnings(scenario), *safety_warnings(scenario, setup)]
    warnings += [*dynamics_warnings(scenario), *shape_warnings(scenario)]
    warnings += [*turning_warnings(scenario, setup.plan), *mission_warnings(scenario, setup)]
    return Review(warnings, "unstable" not in found)
