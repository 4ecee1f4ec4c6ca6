import numpy as np
import pytest

from formation_ctrl.control.pacing import Pacer
from formation_ctrl.estimation.freshness import Freshness

PERIOD = 0.05


def paced(arrivals, end=20.0):
    """The times at which an agent would send, and the age of the newest arrival at each."""
    pacer, sent, ages, used = Pacer(PERIOD, 0.0), [], [], 0
    while pacer.latest < end:
        ready = arrivals[used] if used < len(arrivals) else np.inf
        now = min(max(ready, pacer.earliest), pacer.latest)
        used = int(np.searchsorted(arrivals, now, side="right"))
        sent.append(now)
        ages.append(now - arrivals[used - 1] if used else np.inf)
        pacer.sent(now)
    return np.array(sent), np.array(ages)


@pytest.mark.parametrize("sensor_rate", [0.01, 7, 19.9, 20, 30, 120])
def test_commands_keep_the_set_rate_whatever_the_sensor_does(sensor_rate):
    sent, _ = paced(np.arange(0.013, 21, 1 / sensor_rate))
    assert abs(len(sent) - 400) <= 2
    assert np.diff(sent).min() >= 0.75 * PERIOD - 1e-9
    assert np.diff(sent).max() <= 1.15 * PERIOD + 1e-9


@pytest.mark.parametrize("phase", np.linspace(0, PERIOD, 11))
def test_commands_fall_into_step_with_a_sensor_at_their_rate(phase):
    jitter = np.random.default_rng(0).uniform(0, 0.1 * PERIOD, 420)
    _, ages = paced(phase + PERIOD * np.arange(420) + jitter)
    assert ages[10:].max() <= 0.1 * PERIOD


def test_missed_commands_are_not_made_up_for():
    pacer = Pacer(PERIOD, 0.0)
    pacer.sent(100.0)
    assert 100.0 + 0.75 * PERIOD <= pacer.earliest <= pacer.latest <= 100.0 + 1.15 * PERIOD


@pytest.mark.parametrize("offset", [-1e6, 0.0, 3600.0])
def test_an_offset_between_clocks_is_no_age_but_a_backlog_is(offset):
    freshness, start = Freshness(0.5), 2e6
    assert freshness.sent_at(start + offset, start) == pytest.approx(start, abs=1e-3)
    late = freshness.sent_at(start + 0.1 + offset, start + 0.4)
    assert late == pytest.approx(start + 0.1, abs=1e-3)
    assert freshness.sent_at(start + 0.2 + offset, start + 1.0) is None
    assert freshness.sent_at(start + 1.1 + offset, start + 1.1) is not None


def test_a_repeated_stamp_is_never_fresh_and_no_stamp_always_is():
    freshness = Freshness(0.5)
    assert freshness.sent_at(7.0, 0.05) == pytest.approx(0.05)
    assert all(freshness.sent_at(7.0, now) is None for now in np.arange(0.1, 60, 0.1))
    assert freshness.sent_at(0.0, 61.0) == 61.0


def test_a_clock_that_was_set_back_is_believed_after_it_has_run_on():
    freshness = Freshness(0.5)
    freshness.sent_at(1000.0, 0.5)
    fresh = [now for now in np.arange(1, 10, 0.25) if freshness.sent_at(now, now) is not None]
    assert fresh == list(np.arange(6, 10, 0.25))


def test_a_message_before_the_first_simulated_time_does_not_age_those_after_it():
    freshness = Freshness(0.5)
    assert freshness.sent_at(500.0, 0.0) is None
    assert freshness.sent_at(500.1, 500.1) == 500.1


def ages(stamp_of, end=40.0, period=0.1):
    """The times of arrival, and each message's age as judged; NaN where it is refused."""
    freshness, times = Freshness(0.5), np.arange(1, end, period)
    sent = [freshness.sent_at(stamp_of(now), now) for now in times]
    return times, times - np.array(sent, dtype=float)


@pytest.mark.parametrize("step", [0.3, 0.45, 0.6, 1, 4.9, 30, 3600])
def test_a_clock_step_of_any_size_is_over_after_five_seconds(step):
    times, judged = ages(lambda now: 1e4 + now - step * (now >= 10))
    assert judged[(times < 10) | (times > 16)] == pytest.approx(0, abs=0.01)
    assert np.isnan(judged[(times > 10.05) & (times < 14.9)]).all() == (step > 0.5)


@pytest.mark.parametrize("pace", [0.1, 0.3, 0.9, 0.95, 0.99, 1.1, 4])
def test_a_clock_that_runs_slow_or_fast_stays_fresh(pace):
    times, judged = ages(lambda now: 100 + pace * now + 0.02 * np.sin(now), end=600)
    assert judged[times > 6].max() < 0.1


def test_a_backlog_that_begins_later_is_stale_for_as_long_as_it_grows():
    times, judged = ages(lambda now: now - 0.3 * max(now - 20, 0), end=100)
    assert np.isnan(judged[times > 22.5]).all()


def test_a_message_that_was_queued_over_a_simulators_reset_does_not_make_the_rest_stale():
    stream = Freshness(0.5)
    assert stream.accept(107.0, 107.0)
    assert not stream.accept(107.05, 0.02)
    assert stream.accept(0.05, 0.06)
    assert stream.accept(7.0, 7.0)
