"""What a bridge makes of the others' reports, and of their silence."""

import numpy as np
import pytest

from formation_ctrl.estimation.peers import Peers, Report, reckoned

PLACES = np.array([[0.0, 0, 0], [6, 0, 0], [0, 6, 0], [6, 6, 0]])


def tell(peers, rows, time, velocity=(0, 0, 0), doubt=(0, 0, 0), member=True):
    report = Report(PLACES[rows], np.array(velocity), np.array(doubt), np.array(member))
    peers.receive(np.array(rows), report, time)


def scan(peers, own, now):
    tell(peers, [own], now)
    offsets, reliable = peers.nearby(PLACES[[own]], np.array([own]), 7.0, now)
    return offsets[0][np.isfinite(offsets[0, :, 0])], reliable[0]


@pytest.mark.parametrize("side", [[0], [3], [0, 1], [0, 3], [0, 1, 2]])
def test_after_a_partition_exactly_one_side_flies_on(side):
    flying = []
    for own in range(4):
        peers = Peers(4, 0.5, 0.6)
        tell(peers, [0, 1, 2, 3], 1.0)
        heard = [row for row in range(4) if row != own and (row in side) == (own in side)]
        if heard:
            tell(peers, heard, 9.0)
        flying += [own] * bool(scan(peers, own, 9.0)[1])
    rest = [row for row in range(4) if row not in side]
    assert flying == (side if len(side) >= 2 else rest)


def test_a_vehicle_that_falls_silent_is_avoided_as_far_as_it_can_have_flown():
    peers = Peers(4, 0.5, 0.6)
    tell(peers, [1], 1.0, velocity=(-2, 0, 0))
    tell(peers, [2, 3], 2.0)
    assert not scan(peers, 0, 2.0)[1]
    tell(peers, [2, 3], 9.0)
    offsets, reliable = scan(peers, 0, 9.0)
    assert reliable
    assert offsets[0, 0] <= 6 - 2 * (0.5 + 0.5 + 0.6)


def test_a_vehicle_whose_place_is_in_doubt_is_avoided_at_the_nearest_it_may_be():
    peers = Peers(4, 0.5, 0.6)
    tell(peers, [2, 3], 1.0)
    tell(peers, [1], 1.0, doubt=(-6, 6, 0), member=False)
    assert scan(peers, 0, 1.0)[0][0] == pytest.approx([3, 3, 0])


def has_quorum(losses, now):
    """For the last of four, when each of the others was last heard at its time in `losses`."""
    peers = Peers(4, 0.5, 0.6)
    for time in np.arange(1, now, 0.1):
        tell(peers, [row for row in range(4) if time <= losses.get(row, np.inf)], time)
        quorate = peers.has_quorum(np.array([3]), time)[0]
    return quorate, peers


def test_a_team_that_loses_its_members_one_after_another_flies_on_down_to_two():
    assert has_quorum({0: 2, 1: 5}, 9)[0]
    assert not has_quorum({0: 2, 1: 5, 2: 8}, 12)[0]


def test_after_a_loss_that_could_be_a_partition_it_takes_the_operator_to_fly_on():
    quorate, peers = has_quorum({0: 2, 1: 2}, 9)
    assert not quorate
    peers.write_off(np.array([3]), 9.0)
    assert peers.has_quorum(np.array([3]), 9.0)[0]


def test_a_slow_source_is_carried_forward_but_not_far():
    ahead = reckoned(np.zeros((2, 3)), np.array([[2.0, 0, 0]] * 2), np.array([0.08, 9.0]))
    assert ahead[:, 0] == pytest.approx([0.16, 0.3])
