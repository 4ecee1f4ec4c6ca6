"""Tune the baselines and this package's laws on the same shapes, and print a Markdown table."""

import argparse
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from math import inf, radians
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import baselines
from formation_ctrl import InputError, Scenario, load_scenario, simulate
from formation_ctrl.control.configuration import config_of
from formation_ctrl.control.set_point import make_set_point
from formation_ctrl.control.settings import DEFAULT_GAIN
from formation_ctrl.control.stability import local_rates
from formation_ctrl.planning.shape import tightest_pair
from formation_ctrl.sim.setup import set_up
from formation_ctrl.vector import Array

RATE = 20.0  # Hz
MAX_SPEED = 2.0  # m/s
TOLERANCE = 0.01  # of the least distance in the shape
HOLD = 1.0  # s at the end, so that chatter passing through the tolerance does not count
HEADING_ERROR = 30.0  # degrees

# Each law's fastest rate near the shape, in 1/s. From 2 × RATE on, the sampled loop is unstable.
SEARCHED_RATES = (2.0, 5.0, 10.0, 15.0, 20.0, 30.0, 38.0)
SEARCHED_GRAPHS = 60
GRAPH_SEARCH_RATE = 30.0
FIRST_TUNING_SEED = 1_000_000
# The baselines get more seeds: they are cheap in a batch, and their endings vary more.
BASELINE_TUNING_SEEDS = range(FIRST_TUNING_SEED, FIRST_TUNING_SEED + 40)
PRODUCT_TUNING_SEEDS = BASELINE_TUNING_SEEDS[:5]

_HEADINGS = 100  # a random stream that the simulator does not use
_COLUMNS = ("Shape", "Law", "Gain", "Formed", "Mirror", "Time (s)", "Error (%)", "Edges")


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    points: Array
    dimensions: int = 3


@dataclass(frozen=True, eq=False)
class Outcome:
    """One entry per seed."""

    times: Array  # s to form; inf where it did not
    mirrored: Array
    errors: Array  # at the end, as a share of the least distance in the shape

    @property
    def formed(self) -> Array:
        return np.isfinite(self.times)

    @property
    def cost(self) -> tuple[float, float]:
        """The mean time of the runs that formed, then the mean final error."""
        time = self.times[self.formed].mean() if self.formed.any() else inf
        return float(time), float(self.errors.mean())


@dataclass(frozen=True)
class Entrant:
    """A law with its graph and gains."""

    law: str
    gain: str
    edges: int
    fly: Callable[[range], Array]  # from seeds to positions (T, seeds, N, 3)


def built_in_cases() -> list[Case]:
    octahedron = np.vstack([np.eye(3), -np.eye(3)]) / np.sqrt(2)
    angles = np.arange(12) * np.pi / 3
    ring = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(12)])
    helix = 2 * ring + np.outer(np.arange(12), [0.0, 0.0, 0.4])
    grid = np.array([[x, y, 0.0] for x in range(3) for y in range(3)])
    return [
        Case("octahedron, 1 m", octahedron),
        Case("octahedron, 10 m", 10 * octahedron),
        Case("helix of 12, 2 m", helix),
        Case("flat 3×3 grid, 3 m", 3 * grid),
        Case("ground hexagon, 0.5 m", 0.5 * ring[:6], dimensions=2),
    ]


def shape_errors(points: Array, positions: Array) -> Array:
    """`shape_error` with `orientation: free`, for a batch (..., N, 3)."""
    drawn = points - points.mean(axis=0)
    flown = positions - positions.mean(axis=-2, keepdims=True)
    moments = drawn.T @ flown
    overlap = np.linalg.svd(moments, compute_uv=False)
    overlap[..., 2] *= np.sign(np.linalg.det(moments))  # a mirror image must not fit
    squares = (drawn**2).sum() + (flown**2).sum(axis=(-2, -1)) - 2 * overlap.sum(axis=-1)
    return np.sqrt(np.maximum(squares, 0.0) / len(points))


def judge(points: Array, paths: Array) -> Outcome:
    """Score positions (T, seeds, N, 3), one sample per control period."""
    spacing = tightest_pair(points)[0]
    errors = shape_errors(points, paths) / spacing
    stays = np.logical_and.accumulate(errors[::-1] <= TOLERANCE)[::-1]
    fits_mirror = shape_errors(points * [1.0, -1.0, 1.0], paths[-1]) / spacing <= TOLERANCE
    formed = stays[-round(HOLD * RATE) - 1 :][0]
    times = np.where(formed, stays.argmax(axis=0) / RATE, inf)
    return Outcome(times, fits_mirror & ~stays[-1], errors[-1])


class Contest:
    """Every law on one shape."""

    def __init__(self, case: Case, duration: float) -> None:
        self._case, self._duration = case, duration
        self._reference = self._scenario(law="paper", gain=1.0)
        self._setup = set_up(self._reference)
        self._starts: dict[range, Array] = {}

    def entrants(self) -> Iterator[Entrant]:
        points = self._case.points
        complete = baselines.complete_graph(len(points))
        rigid = {"minimally rigid": self._best_minimal_graph(), "complete": complete}
        connected = {"star": baselines.star_graph(points), "complete": complete}
        for name, graph in rigid.items():
            yield self._tuned(partial(self.distance, name, graph), BASELINE_TUNING_SEEDS)
        for degrees in (0.0, HEADING_ERROR):
            for name, graph in connected.items():
                enter = partial(self.displacement, name, graph, degrees)
                yield self._tuned(enter, BASELINE_TUNING_SEEDS)
        yield self._product("`paper`, unit gains", "1", self._reference)
        yield self._tuned(self.paper, PRODUCT_TUNING_SEEDS)
        yield self._product("`normalized`, defaults", f"{DEFAULT_GAIN:g}", self._scenario("level"))
        yield self._tuned(self.normalized, PRODUCT_TUNING_SEEDS)

    def distance(self, name: str, graph: Array, rate: float) -> Entrant:
        gain = rate / baselines.distance_rate(self._case.points, graph)
        law = baselines.distance_law(self._case.points, graph, gain)
        return self._baseline(f"distance, {name}", gain, graph, lambda _: law)

    def displacement(self, name: str, graph: Array, degrees: float, rate: float) -> Entrant:
        points, gain = self._case.points, rate / baselines.displacement_rate(graph)

        def law_for(seeds: range) -> baselines.Law:
            streams = (np.random.default_rng([seed, _HEADINGS]) for seed in seeds)
            shares = np.array([stream.uniform(-1, 1, len(points)) for stream in streams])
            return baselines.displacement_law(points, graph, gain, radians(degrees) * shares)

        return self._baseline(f"displacement {degrees:g}°, {name}", gain, graph, law_for)

    def paper(self, rate: float) -> Entrant:
        """With the μ, ν and λ that make every rate of Theorem 2 equal `rate`."""
        plan, settings, gains = self._setup.plan, self._reference.settings, {}
        for agent in plan.order[1:]:
            part = config_of(plan, agent, self._reference.gains, self._setup.compasses)
            set_point = make_set_point(part, range(len(part.neighbors)), settings)
            gains[plan.names[agent]] = [
                rate / own for own in local_rates(set_point, part, settings)
            ]
        scenario = self._scenario(law="paper", gains=gains)
        return self._product("`paper`, tuned", f"{rate:g}", scenario)

    def normalized(self, rate: float) -> Entrant:
        return self._product("`normalized`, tuned", f"{rate:g}", self._scenario(gain=rate))

    def _best_minimal_graph(self) -> Array:
        """Such graphs differ widely in how many false shapes they can settle in."""
        points, rng = self._case.points, np.random.default_rng(FIRST_TUNING_SEED)

        def cost(graph: Array) -> tuple[float, float]:
            paths = self.distance("", graph, GRAPH_SEARCH_RATE).fly(BASELINE_TUNING_SEEDS)
            ending = judge(points, paths[-1:])
            return -float(ending.formed.sum()), float(ending.errors.mean())

        draw = partial(baselines.minimally_rigid_graph, len(points), self._case.dimensions, rng)
        return min((draw() for _ in range(SEARCHED_GRAPHS)), key=cost)

    def _tuned(self, enter: Callable[[float], Entrant], seeds: range) -> Entrant:
        entrants = [enter(rate) for rate in SEARCHED_RATES]
        outcomes = {each: judge(self._case.points, each.fly(seeds)) for each in entrants}
        # A lucky ending or two must not choose a slow gain.
        enough = max(outcome.formed.sum() for outcome in outcomes.values()) - len(seeds) // 10
        reliable = (each for each in entrants if outcomes[each].formed.sum() >= enough)
        return min(reliable, key=lambda each: outcomes[each].cost)

    def _baseline(
        self, label: str, gain: float, graph: Array, law_for: Callable[[range], baselines.Law]
    ) -> Entrant:
        def fly(seeds: range) -> Array:
            if seeds not in self._starts:
                self._starts[seeds] = np.array([set_up(self._reference, s).start for s in seeds])
            starts = self._starts[seeds]
            return baselines.fly(law_for(seeds), starts, RATE, MAX_SPEED, self._duration)

        return Entrant(label, f"{gain:.3g}", int(graph.sum()), fly)

    def _product(self, label: str, gain: str, scenario: Scenario) -> Entrant:
        def fly(seeds: range) -> Array:
            runs = (simulate(scenario, seed=seed, every=1 / RATE) for seed in seeds)
            return np.stack([run.positions for run in runs], axis=1)

        return Entrant(label, gain, sum(map(len, set_up(scenario).plan.neighbors)), fly)

    def _scenario(self, orientation: str = "free", **control: Any) -> Scenario:
        shape = {"points": self._case.points, "dimensions": self._case.dimensions}
        return load_scenario(
            {
                "formation": {**shape, "orientation": orientation},
                "control": {"rate": RATE, "max_speed": MAX_SPEED, **control},
                "simulation": {"vehicle": "integrator", "duration": self._duration},
            }
        )


def table(cases: Sequence[Case], trials: int, duration: float) -> Iterator[str]:
    contests = [Contest(case, duration) for case in cases]
    yield _row(*_COLUMNS)
    yield _row("---", "---", *["---:"] * (len(_COLUMNS) - 2))
    for case, contest in zip(cases, contests, strict=True):
        for index, entrant in enumerate(contest.entrants()):
            outcome = judge(case.points, entrant.fly(range(trials)))
            times = outcome.times[outcome.formed]
            yield _row(
                "" if index else f"**{case.name}**",
                entrant.law,
                entrant.gain,
                f"{len(times)}/{trials}",
                str(outcome.mirrored.sum()),
                f"{np.median(times):.2f}" if len(times) else "–",
                f"{100 * np.median(outcome.errors):.1f}",
                str(entrant.edges),
            )


def _row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.compare", description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="CSV shapes to fly instead of its own")
    parser.add_argument("--trials", type=int, default=40, help="starts per row (%(default)s)")
    parser.add_argument("--duration", type=float, default=20.0, help="s per run (%(default)s)")
    options = parser.parse_args(arguments)
    if not 1 <= options.trials <= FIRST_TUNING_SEED:
        parser.error(f"--trials: give a number from 1 to {FIRST_TUNING_SEED}")
    try:
        cases = [Case(file.stem, load_scenario(file).shape.points) for file in options.files]
        for line in table(cases or built_in_cases(), options.trials, options.duration):
            print(line, flush=True)
    except InputError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
