"""Every key of a scenario, by section. docs/scenario.md says what they mean."""

from formation_ctrl.dynamics import KEYS as DYNAMICS_KEYS
from formation_ctrl.scenario.vehicle_interface import VEHICLE_KEYS

KEYS = {
    "formation": (
        *("points", "file", "distances", "volume_signs", "shape", "count", "spacing", "scale"),
        *("leader", "neighbors", "sensing_range", "orientation", "dimensions"),
    ),
    "control": (
        "law",
        "gain",
        "gains",
        "motion_gain",
        "rate",
        "max_speed",
        "timeout",
        "patience",
        "feed_forward",
    ),
    "dynamics": ("preset", *DYNAMICS_KEYS),
    "leader": ("velocity", "waypoints", "speed", "acceleration", "heading"),
    "safety": (
        "separation",
        "vertical_separation",
        "floor",
        "fence",
        "clearance",
        "assign",
        "reaction_time",
        "acceleration",
        "battery",
        "terrain",
    ),
    "simulation": (
        *("vehicle", "lag", "start", "seed", "duration", "tolerance"),
        *("noise", "delay", "dropout", "wind", "events"),
    ),
    "sensor": (
        *("kind", "range", "field_of_view_deg", "rate", "body_radius", "detector"),
        *("range_noise", "range_noise_growth", "range_bias", "correlation_time"),
        *("bearing_noise_deg", "outliers", "missed"),
        *("alone", "tag_size", "image_width", "rangefinders"),
    ),
    "vehicles": VEHICLE_KEYS,
}
SECTIONS = ("version", *KEYS, "obstacles", "mission")


def home_of(key: str) -> str | None:
    """Where a key belongs that stands in another place, as after a wrong indent."""
    if key in SECTIONS and key != "leader":
        return "at the top level"
    homes = [f"under {section}" for section, keys in KEYS.items() if key in keys]
    return " or ".join(homes) or None
