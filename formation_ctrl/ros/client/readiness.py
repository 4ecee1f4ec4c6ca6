"""What a vehicle's own state, its origin and its command topic say against a flight."""

from collections.abc import Mapping
from math import hypot

from formation_ctrl.estimation.earth import GOOD_HEIGHT
from formation_ctrl.estimation.ground import ON_GROUND
from formation_ctrl.ros.client.samples import PoseSamples
from formation_ctrl.ros.pose_input import ground_of
from formation_ctrl.ros.remote import Remote
from formation_ctrl.ros.senders import other_senders
from formation_ctrl.ros.stacks import Stack
from formation_ctrl.scenario.model import Scenario
from formation_ctrl.vector import Array

_LISTEN = 1.5  # s for another sender to be heard
_STEP, _SLOPE = 1.0, 0.5  # m, and m per m, by which two take-off points may well differ in height


def state_fault(pose: PoseSamples, scenario: Scenario, bridges_word: str, on_ground: bool) -> str:
    """Why it cannot be engaged, or with `on_ground` why it cannot take off, or ""."""
    stack = pose.stack
    ground = ground_of(stack, scenario.safety.low[2], scenario.shape.dimensions == 2)
    # A bridge that has landed the vehicle knows its ground better.
    flight = stack.flight_state() or bridges_word or ground.flight(pose.positions[-1][2])
    if not on_ground:
        return stack.check() or (ON_GROUND if flight == "ground" else "")
    if flight == "landing":
        return "it is landing; wait for that"
    if flight in ("air", "taking_off"):
        return stack.in_other_hands() or (stack.check() and stack.check_take_off())
    return stack.check_take_off()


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
        if abs(up) > _STEP:
            warnings.append(
                f"{rise}, but such heights are too poor, so the ground is taken as level; if it is "
                "not, give vehicles.origins"
            )
    elif abs(up) > _STEP + _SLOPE * hypot(east, north):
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
