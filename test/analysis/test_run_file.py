import numpy as np
import pytest

from formation_ctrl.analysis import run_file
from formation_ctrl.analysis.run_file import read_run
from formation_ctrl.analysis.run_writer import write_run
from formation_ctrl.errors import InputError
from formation_ctrl.sim.run import Phase

NAMES = ("b", "a")
TIMES = [0, 0.1]
POSITIONS = np.array([[[0, 1.5, -2], [1, 0, 0]], [[0.123456, 0, 3], [np.nan] * 3]])
CLEAN = """\
t,agent,x,y,z
0.000000,b,0.000000,1.500000,-2.000000
0.000000,a,1.000000,0.000000,0.000000
0.100000,b,0.123456,0.000000,3.000000
"""
HEADER, *ROWS = CLEAN.splitlines()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.csv"


def test_writing_replaces_the_file_and_omits_absent_agents(path):
    path.write_text("old")
    write_run(path, NAMES, TIMES, POSITIONS - 1e-9)
    assert path.read_text() == CLEAN


def test_writing_quotes_names_and_skips_empty_times(path):
    write_run(path, ['5% "a",b'], TIMES, [[[np.nan] * 3], [[1, 2, 3]]])
    assert path.read_text() == f'{HEADER}\n0.100000,"5% ""a"",b",1.000000,2.000000,3.000000\n'


def test_a_failed_write_leaves_the_old_file(path):
    path.write_text("old")
    with pytest.raises(ValueError, match="positions are"):
        write_run(path, NAMES, [0], POSITIONS)
    assert path.read_text() == "old"


def test_round_trip_over_several_batches(path):
    names = tuple(f"d{i}" for i in range(500))
    positions = np.random.default_rng(0).normal(size=(50, 500, 3))
    positions[20:, 7] = np.nan
    write_run(path, names, np.arange(50) / 10, positions)
    result = read_run(path)
    assert result[0] == names
    np.testing.assert_array_equal(result[1], np.arange(50) / 10)
    np.testing.assert_allclose(result[2], positions, atol=5.1e-7)


FORMS = {
    "clean": CLEAN.encode(),
    "european": CLEAN.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("utf-8-sig"),
    "unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "title and blanks": ("Flight 3,,,,\n" + CLEAN.replace("\n", "\n,,,,\n")).encode(),
    "extra column": "\n".join([HEADER + ",vx", *(row + ",9" for row in ROWS)]).encode(),
    "sorted otherwise": "\n".join([HEADER, ROWS[2], ROWS[1], ROWS[0]]).encode(),
    "other columns": b"Name,X,Y,Z,Time (ms)\nb,0,1.5,-2,0\na,1,0,0,0\nb,0.123456,0,3,100\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_equal_the_clean_file(path, form):
    path.write_bytes(FORMS[form])
    names, times, positions, posts, *_ = read_run(path)
    assert (names, times.tolist(), posts) == (NAMES, TIMES, [])
    np.testing.assert_array_equal(positions, POSITIONS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n".join(ROWS), "run.csv: no header; a saved run starts with the line t,agent,x,y,z"),
        (HEADER, "run.csv: no rows below the header"),
        ("name,x,y,z\na,0,0,0\n", "line 1: no t column"),
        ("t,x,y,z\n0,0,0,0\n", "line 1: no agent column"),
        ("t,agent,x,y\n0,a,0,0\n", "line 1: no z column"),
        (CLEAN + "0.2,b,1", "line 5: 3 values, but the header has 5 columns"),
        (CLEAN + "0.2,b,1,nan,0", "line 5: y is 'nan', not a finite number"),
        (CLEAN + "00:01,b,1,0,0", "line 5: t is '00:01', not a number"),
        (CLEAN + "0.2,b,1e200,0,0", "line 5: a coordinate is beyond"),
        (CLEAN + "0.2,,1,0,0", "line 5: the name is empty"),
        (CLEAN + "0,a,1,0,0", r"line 5: a has a second row at t = 0 \(first on line 3\)"),
    ],
)
def test_refusals(path, text, message):
    path.write_text(text)
    with pytest.raises(InputError, match=message):
        read_run(path)


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ("MAX_RUN_BYTES", "larger than the limit"),
        ("MAX_RUN_SAMPLES", "2 times of 2 agents are more than 1 samples"),
        ("MAX_AGENTS", "line 3: more than 1 agents"),
    ],
)
def test_limits(path, monkeypatch, limit, message):
    monkeypatch.setattr(run_file, limit, 1)
    path.write_text(CLEAN)
    with pytest.raises(InputError, match=message):
        read_run(path)


POSTED = """\
t,agent,x,y,z,place_x,place_y,place_z,neighbors
0.000000,a,0.000000,0.000000,0.000000,0.0,0.0,0.0,
0.000000,b,0.000000,0.000000,0.000000,1.5,0.0,0.0,a
0.000000,c,0.000000,0.000000,0.000000,0.0,0.3333333333333333,0.0,a b
1.000000,a,0.000000,0.000000,0.000000,,,,
1.000000,c,0.000000,0.000000,0.000000,0.0,0.3333333333333333,0.0,a
2.000000,a,0.000000,0.000000,0.000000,,,,
2.000000,b,0.000000,0.000000,0.000000,2.0,0.0,0.0,a
2.000000,c,0.000000,0.000000,0.000000,,,,
"""
POSTS = [
    (0, "a", (0, 0, 0), ()),
    (0, "b", (1.5, 0, 0), ("a",)),
    (0, "c", (0, 1 / 3, 0), ("a", "b")),
    (1, "c", (0, 1 / 3, 0), ("a",)),
    (2, "b", (2, 0, 0), ("a",)),
]


def test_posts_are_written_when_they_change_and_wait_for_a_lost_agent(path):
    positions = np.zeros((3, 3, 3))
    positions[1, 1] = np.nan
    phases = [
        Phase(0, np.array([[-0.0, 0, 0], [1.5, 0, 0], [0, 1 / 3, 0]]), ((), (0,), (0, 1))),
        Phase(1, np.array([[0, 0, 0], [2, 0, 0], [0, 1 / 3, 0]]), ((), (0,), (0,))),
    ]
    write_run(path, "abc", [0, 1, 2], positions, phases)
    assert path.read_text() == POSTED


POSTED_HEADER, *POSTED_ROWS = POSTED.splitlines()
POSTED_FORMS = {
    "clean": POSTED,
    "european": POSTED.replace(",", ";").replace(".", ","),
    "reversed": "\n".join([POSTED_HEADER, *reversed(POSTED_ROWS)]),
    "trimmed": "\n".join(line.rstrip(",") for line in POSTED.splitlines()),
    "headings": POSTED.replace("place_x", "Place X (m)").replace("neighbors", "Neighbours"),
}


@pytest.mark.parametrize("form", POSTED_FORMS)
def test_posts_are_read_in_order_of_time(path, form):
    path.write_text(POSTED_FORMS[form])
    names, _, _, posts, *_ = read_run(path)
    assert [post.time for post in posts] == [0, 0, 0, 1, 2]
    assert sorted((p.time, names[p.agent], p.place, p.neighbors) for p in posts) == POSTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (POSTED.replace("place_y", "note"), "line 1: no place_y column"),
        (POSTED.replace("place_x", "place_x_cm"), "line 1: no place_x column"),
        (POSTED.replace("neighbors", "neighbors,neighbors"), "more than one neighbors column"),
        (POSTED + "3,b,0,0,0,,,,a", "line 10: place_x is missing"),
        (POSTED + "3,b,0,0,0,1,nan,0,a", "line 10: place_y is 'nan', not a finite number"),
        ("\n".join([POSTED_HEADER, *POSTED_ROWS[3:]]), "line 2: the first row of a has no place"),
        ("\n".join([POSTED_HEADER, POSTED_ROWS[3]]), "line 2: the first row of a has no place"),
    ],
)
def test_refusals_of_posts(path, text, message):
    path.write_text(text)
    with pytest.raises(InputError, match=message):
        read_run(path)
