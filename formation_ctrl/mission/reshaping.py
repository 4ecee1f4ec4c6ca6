"""The shapes that a mission's steps `switch` and `scale` lead through."""

from dataclasses import dataclass, replace

from formation_ctrl.planning.plan import Plan
from formation_ctrl.planning.shape import tightest_pair
from formation_ctrl.planning.switching import morphed_plan
from formation_ctrl.scenario.model import Scenario, Step

CHANGES = ("switch", "scale")


@dataclass(frozen=True)
class Figure:
    """A plan, and its size as a share of the shape as drawn."""

    plan: Plan
    scale: float = 1.0

    def after(self, step: Step, scenario: Scenario) -> "Figure | None":
        """What the team can change to gradually, or None for a switch that is made at once."""
        plan = self.plan
        if step.shape is None:
            centre = plan.points[plan.leader]
            points = centre + (plan.points - centre) * (step.amount / self.scale)
            return Figure(replace(plan, points=points), step.amount)
        if not scenario.settings.switches_gradually:
            return None
        morphed = morphed_plan(plan, step.shape.shape, step.shape.assign)
        return Figure(morphed) if morphed else None

    def fault(self, scenario: Scenario) -> str:
        """Why a team cannot fly at this size, or an empty text."""
        plan, safety = self.plan, scenario.safety
        gap, first, second = tightest_pair(plan.points, safety.squash)
        if gap < safety.separation * (1 - 1e-6):
            least = self.scale * safety.separation / gap
            pair = f"{plan.names[first]} and {plan.names[second]}"
            return f"{pair} would be within the separation; keep the scale above {least:.3g}"
        if self.scale > 1 and plan.longest_edge > scenario.sensor.range:
            most = self.scale * scenario.sensor.range / plan.longest_edge
            return f"neighbours would be beyond sensor.range; keep the scale under {most:.3g}"
        return ""
