"""What a stack says of its vehicle's battery."""

from typing import Any, NamedTuple


class Battery(NamedTuple):
    """What is not known is None."""

    share: float | None = None  # left, from 0 to 1
    warned: bool = False  # the stack itself calls it low
    volts: float | None = None

    def is_low(self, least: float) -> bool:
        """Whether a flight is to be refused or ended, with `least` as the share to keep."""
        return self.warned or (self.share is not None and self.share <= least)

    def __str__(self) -> str:
        volts = "" if self.volts is None else f"{self.volts:.2f} V"
        if self.share is None:
            return volts or "-"
        # ArduPilot takes any pack for full when it is switched on, so the voltage matters too.
        return f"{100 * self.share:.0f} %" + (volts and f" ({volts})")

    def refusal(self, least: float) -> str:
        """Why it may not fly, or ""."""
        if not self.is_low(least):
            return ""
        reason = "its stack warns of it" if self.warned else f"safety.battery is {least:g}"
        return f"its battery is low at {self}, and {reason}; charge or replace it"


class BatteryTopic:
    """The emptiest of the batteries on a BatteryState topic, by their last known states."""

    def __init__(self, node: Any, topic: str) -> None:
        from sensor_msgs.msg import BatteryState

        self._shares: dict[tuple[str, str], float] = {}
        self._volts: float | None = None
        node.add_subscription(BatteryState, topic, self._note, 10)

    def read(self) -> Battery:
        """Its state."""
        return Battery(min(self._shares.values(), default=None), False, self._volts)

    def _note(self, state: Any) -> None:
        share = float(state.percentage)
        if state.voltage > 0:
            self._volts = float(state.voltage)
        # Unknown is negative, NaN, or a message left unfilled. Some drivers count to 100.
        if share > 0 or (share == 0 and state.present):
            key = state.header.frame_id, state.location
            self._shares[key] = share / 100 if share > 1 else share
