"""What a vehicle's own state, its origin and its command topic say against a flight."""

from collections.abc import Mapping
from math import hypot

from formation_ctrl.control.flight_machine import (
    AIRBORNE,
    ON_GROUND,
    STEP,
    is_standing,
    knows_ground,
)
from formation_ctrl.estimation.earth import GOOD_HEIGHT
from formation_ctrl.ros.client.findings import Row
from formation_ctrl.ros.client.samples import PoseSamples
from formation_ctrl.ros.pose_input import assumed_ground
from formation_ctrl.ros.remote import Remote
from formation_ctrl.ros.senders import other_senders
from formation_ctrl.ros.stacks import Stack
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.vector import Array

_LISTEN = 1.5  # s for another sender to be heard
_SLOPE = 0.5  # m per m by which two take-off points may well differ in height, beyond a step


def state_fault(pose: PoseSamples, scenario: Scenario, bridges_word: str, on_ground: bool) -> str:
    """Why it cannot be engaged, or with `on_ground` why it cannot take off, or ""."""
    stack = pose.stack
    known = knows_ground(scenario.safety.low[2], scenario.shape.dimensions == 2)
    stands = known and is_standing(pose.positions[-1][2] - assumed_ground(stack))
    # A bridge that has landed the vehicle knows its ground better.
    flight = stack.flight_state() or bridges_word or ("ground" if stands else "")
    if not on_ground:
        return stack.check() or (ON_GROUND if flight == "ground" else "")
    if flight == "landing":
        return "it is landing; wait for that, or release it"
    if flight in ("air", "taking_off"):
        return stack.in_other_hands() or (stack.check() and stack.check_take_off())
    return stack.check_take_off()


def drift_warning(drift: float) -> list[str]:
    """For a standing vehicle whose height its bridge corrects by `drift` m."""
    if abs(drift) <= AIRBORNE:
        return []
    seen = f"its height has changed by {drift:+.1f} m on the ground, which is taken out as drift"
    return [f"{seen}; if it was moved, restart it at its origin"]


def height_findings(row: Row, pose: PoseSamples, scenario: Scenario, bridges_word: str) -> None:
    """Before a take-off: a height that does not fit its ground, and a climb through the fence."""
    stack, safety, word = pose.stack, scenario.safety, pose.stack.flight_state()
    if row.position is None or not knows_ground(safety.low[2], scenario.shape.dimensions == 2):
        return
    above = row.position[2] - stack.interface.origin[2] - assumed_ground(stack)
    reads = f"its height reads {abs(above):.1f} m {'above' if above > 0 else 'below'} its ground"
    # Good fixes give the height of every origin but the first, which is the datum.
    measured = stack.interface.use_gps and pose.input.earth.errors[1] <= GOOD_HEIGHT
    if word == "ground" and abs(above) > STEP + safety.terrain:
        if not measured or row.name == scenario.names[0]:
            cure = "restart it at its origin or, if the ground is so uneven, set safety.terrain"
            row.doubts.append(f"{reads}, though it stands; {cure}")
    elif not word and bridges_word in ("", "unknown") and abs(above) > AIRBORNE:
        stands = (
            above < STEP + safety.terrain and type(stack).take_off_steps is Stack.take_off_steps
        )
        taken = "stand there" if stands else "fly already"
        row.warnings.append(f"{reads}, so it is taken to {taken}; if not, check its height")
    asked = next((step.amount for step in scenario.mission if step.action == "take_off"), 0.0)
    climb = stack.highest_take_off(asked)
    if word == "ground" and climb > asked and row.position[2] + climb > safety.high[2]:
        row.doubts.append(
            f"its own take-off may climb by {climb:g} m, through the fence; raise the fence, or "
            "lower that height in its stack"
        )


def origin_findings(
    pose: PoseSamples, datum: Array, datum_error: float, separation: float
) -> tuple[list[str], list[str]]:
    """Doubts and warnings on an origin that comes from satellite fixes."""
    earth, doubts, warnings = pose.input.earth, [], []
    if (seen := earth.seen_from(datum)) is None:
        return [], []
    east, north, up = seen.tolist()
    rise = f"its fixes put its origin {abs(up):.1f} m {'above' if up > 0 else 'below'} the datum"
    if max(earth.errors[1], datum_error) > GOOD_HEIGHT:
        if abs(up) > STEP:
            warnings.append(
                f"{rise}, but such heights are too poor, so the ground is taken as level; if it is "
                "not, give vehicles.origins"
            )
    elif abs(up) > STEP + _SLOPE * hypot(east, north):
        doubts.append(f"{rise}, {hypot(east, north):.1f} m away; check its receiver's height")
    if 0 < separation / 2 < earth.errors[0] and earth.is_stated:
        warnings.append(
            f"its origin is good to only {earth.errors[0]:.1f} m, with a separation of "
            f"{separation:g} m; wait for a better fix"
        )
    return doubts, warnings


def rivals(
    remote: Remote, stacks: Mapping[str, Stack], quiet: set[str]
) -> dict[str, tuple[str, bool]]:
    """By vehicle, who else publishes its commands, and whether that was heard to send any.

    A message does not say who sent it, so only those whose bridges are `quiet` are listened to.
    """
    node, heard = remote.node, set[str]()
    topics = {name: stack.interface.command_topic for name, stack in stacks.items()}
    found = {name: senders for name in stacks if (senders := other_senders(node, topics[name]))}
    listeners = [
        node.add_subscription(
            stacks[name].command_class(stacks[name].interface),
            topics[name],
            lambda _, name=name: heard.add(name),  # type: ignore[misc]
        )
        for name in quiet & set(found)
    ]
    remote.wait_until(lambda: len(heard) == len(listeners), _LISTEN)
    for listener in listeners:
        node.destroy_subscription(listener)
    findings = {}
    for name, senders in found.items():
        if name not in heard:  # Aerostack2's behaviours keep a publisher there while they are idle
            senders = [sender for sender in senders if not sender.endswith("Behavior")]
        if senders:
            verb, cure = (
                ("sends", "end it") if name in heard else ("may send", "see that it does not")
            )
            text = f"{', '.join(senders)} also {verb} on {topics[name]}; {cure}"
            findings[name] = text, name in heard
    return findings
