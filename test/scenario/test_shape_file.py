import numpy as np
import pytest

from formation_ctrl.errors import InputError
from formation_ctrl.limits import MAX_AGENTS
from formation_ctrl.scenario.files.shape_file import find_collocated, read_points

NAMES = ("d1", "d2", "d3", "d4")
POINTS = np.array([[0, 0, 0.5], [2.25, -1.5, 0], [1, 1.732, 3], [-1, 0.001, 2]])


def table(header="name,x,y,z", row="d{n},{x},{y},{z}", unit=1.0):
    rows = [
        row.format(n=n, x=f"{x:.12g}", y=f"{y:.12g}", z=f"{z:.12g}")
        for n, (x, y, z) in enumerate(POINTS / unit, 1)
    ]
    return "\n".join([header, *rows] if header else rows) + "\n"


def european(text, delimiter=";"):
    return text.replace(",", delimiter).replace(".", ",")


CLEAN = table()
BARE = table("", "{x},{y},{z}")


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(text, encoding="utf-8", **options):
        path = tmp_path / "a.csv"
        path.write_bytes(text.encode(encoding))
        return read_points(path.relative_to(tmp_path), **options)

    return read


FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "semicolons": CLEAN.replace(",", ";"),
    "aligned": table(" name  x (m)  y (m)  z (m)", "  d{n}   {x} {y}  {z} "),
    "padded": CLEAN.replace(",", " , "),
    "decimal commas": european(CLEAN),
    "decimal commas, tabs": european(CLEAN, "\t"),
    "decimal commas, quoted": table(row='d{n},"{x}","{y}","{z}"').replace(".", ","),
    "decimal commas, no header": european(BARE),
    "decimal commas, spaces": european(BARE, " "),
    "declared separator": "sep=;\n" + european(CLEAN),
    "quoted": table('"name","x","y","z"', '"d{n}", "{x}", "{y}", "{z}"'),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,,,\n  \n"),
    "no last newline": CLEAN.rstrip(),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "empty first column": table(",name,x,y,z", ",d{n},{x},{y},{z}"),
    "minus sign": CLEAN.replace("-", "−"),
    "no header": table(""),
    "no header, name last": table("", "{x},{y},{z},d{n}"),
    "no header, numeric names": table("", "{n},{x},{y},{z}"),
    "no names": table("x,y,z", "{x},{y},{z}"),
    "numbers only": BARE,
    "any order and case": table("Z,NAME,y,X", "{z},d{n},{y},{x}"),
    "other headings": table("Drone ID,pos_x,Y-Position,Altitude"),
    "name beats id": table("id,name,x,y,z", "9{n},d{n},{x},{y},{z}"),
    "skybrush": table("Name,x_m,y_m,z_m,Red,Green,Blue", "d{n},{x},{y},{z},255,0,0"),
    "velocities": table("name,x_vel,x,y,z", "d{n},9,{x},{y},{z}"),
    "optional remark": table("name,x,y,z,remark").replace("0.5", '0.5,"two,\nlines"'),
    "row numbers": table("#,x,y,z", "{n},{x},{y},{z}"),
    "pandas index": table(",x,y,z", "{n},{x},{y},{z}"),
    "pandas names": table(",x,y,z"),
    "numpy header": table("# y x z", "{y},{x},{z}"),
    "commented header": table("#name,y,x,z,remark", "d{n},{y},{x},{z}"),
    "metres": table("name,X (m),Y [m],z in metres"),
    "centimetres": table("name,x_cm,y_cm,z_cm", unit=0.01),
    "millimetres": table("name,x/mm,y/mm,z/mm", unit=0.001),
    "feet": table("name,X (ft),Y (ft),Z (feet)", unit=0.3048),
    "inches": table("name,x_in,y_in,z in inches", unit=0.0254),
    "row of units": table("name,x,y,z\n-,cm,[cm],(cm)", unit=0.01),
    "digit groups": table("name,x_mm,y_mm,z_mm", unit=0.001).replace("2250", '"2,250.0"'),
    "title": "Spring show, take 2\n\n" + CLEAN,
    "title with axes": "Shape as name, x, y, z\n" + european(CLEAN),
    "title, no header": "Spring show 2024,,,\n" + table(""),
    "title, numbers only": "Spring show\n" + BARE,
    "comments": "# by Kim\n" + CLEAN.replace("d3", '# the "top\nd3') + "# end\n",
    "joined files": CLEAN.replace("d3", "name,x,y,z\nd3"),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_equal_the_clean_file(read, form):
    result = read(FORMS[form])
    assert result.names == NAMES
    np.testing.assert_allclose(result.points, POINTS, atol=1e-9)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings(read, encoding):
    result = read(european(CLEAN.replace("d1", "Zoë")), encoding)
    assert result.names == ("Zoe", *NAMES[1:])
    np.testing.assert_array_equal(result.points, POINTS)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("name,x,y", "d{n},{x},{y}"),
        ("y,x,Red", "{y},{x},255"),
        ("", "d{n},{x},{y}"),
        ("", "{x},{y}"),
    ],
)
def test_x_and_y_only(read, header, row):
    result = read(table(header, row))
    assert result.names == NAMES
    np.testing.assert_array_equal(result.points, POINTS * [1, 1, 0])


def test_a_line_along_x_is_not_a_column_of_names(read):
    assert read("1,0,0\n2,0,0\n3,0,0\n").points[:, 0].tolist() == [1, 2, 3]


def test_names_with_a_hash_are_not_comments(read):
    assert read(table("", "#{n},{x},{y},{z}")).names == NAMES


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("name,x,y\nDrone 1,0,0\n7,1,0", ": renamed for ROS: 'Drone 1' -> Drone_1, '7' -> d7"),
        (FORMS["skybrush"], ": ignored columns 'Red', 'Green', 'Blue'"),
        (FORMS["title"], ", line 1: skipped the title 'Spring show, take 2'"),
        (FORMS["centimetres"], ": converted 'x_cm', 'y_cm', 'z_cm' to metres"),
        (CLEAN.replace("d2", "# d2"), ": skipped as a comment: line 3"),
        ("x\ty\n0\t0\n1\t1,732\n", ", line 3: read '1,732' as a decimal, not as 1732"),
    ],
)
def test_notes(read, text, note):
    assert read(text).notes == ("a.csv" + note,)


def test_a_clean_file_has_no_notes(read):
    assert read(CLEAN).notes == read(european(BARE)).notes == ()


def test_numeric_names_without_a_header_are_noted(read):
    assert "read as name, x, y, z" in read(FORMS["no header, numeric names"]).notes[0]


def test_a_large_team_has_one_short_note(read):
    result = read("name,x,y\n" + "".join(f"Drone {i},{i % 99},{i // 99}\n" for i in range(10_000)))
    assert result.points.shape == (10_000, 3)
    (note,) = result.notes
    assert note.endswith("'Drone 4' -> Drone_4 and 9,995 more")


REFUSALS = {
    "empty": ("\n,,\n", "a.csv: the file has no rows"),
    "header only": ("name,x,y,z\n", "a.csv: no points below the header"),
    "empty cell": (CLEAN.replace("-1.5", ""), "line 3: y is missing"),
    "empty z": (CLEAN.replace("0.5", ""), "line 2: z is missing"),
    "text": (CLEAN.replace("2.25", "2 m"), "line 3: x is '2 m', not a number"),
    "underscore": (CLEAN.replace("2.25", "2_25"), "line 3: x is '2_25', not a number"),
    "nan": (CLEAN.replace("2.25", "NaN"), "line 3: x is 'NaN', not a finite number"),
    "overflow": (CLEAN.replace("2.25", "1e999"), "line 3: x is '1e999', not a finite number"),
    "far": (CLEAN.replace("2.25", "1e30"), "line 3: x is 1e+30 m, beyond the limit of 10,000,000"),
    "formula error": ("x,y\n0,0\n#REF!,1\n", "line 3: x is '#REF!', not a number"),
    "lines count blanks": ("Show\n\nx,y\n\n0,a\n", "line 5: y is 'a'"),
    "short row": (CLEAN.replace("-1.5,", ""), "line 3: 3 values, but the header has 4 columns"),
    "shifted row": (FORMS["skybrush"].replace("-1.5,", ""), "line 3: 6 values, but the header"),
    "long row": (CLEAN.replace("2.25", "2,25"), "line 3: 5 values, but the header has 4 columns"),
    "long line": ("x,y\n" + "1," * 6000, "line 2: longer than 10,000 characters"),
    "open quote": ('x,y,note\n0,0,"a\n1,0,b\n', "line 2: a quote opens and is not closed"),
    "open quote, big": ('x,y\n"' + "0,0\n" * 40_000, "line 2: a quote opens and is not closed"),
    "empty name": (CLEAN.replace("d2", ""), "line 3: the name is empty"),
    "repeated name": (CLEAN.replace("d3", "d1"), "line 4: the name 'd1' is repeated"),
    "merging names": (CLEAN.replace("d3", "1"), "line 4: '1' and 'd1' (a.csv, line 2) both become"),
    "name or comment": ("id,x,y\n1,0,0\n#2,1,0\n", "line 3: '#2' may be a name or a comment"),
    "total": (CLEAN + "Total,2,0,5\n", "line 6: 'Total' looks like a summary"),
    "same place": (CLEAN + "e,0,0,0.5\n", "line 6: e is in the same place as d1 (line 2)"),
    "two x": (table("x,X (m),y,z"), "line 1: columns 1 ('x') and 2 ('X (m)') could both be x"),
    "two names": (table("drone,robot,x,y"), "could both be name"),
    "no y": ("name,x,z\na,0,0\n", "line 1: no y column in the header 'name, x, z'"),
    "unknown header": ("a,b,c\n0,0,0\n1,0,0\n", "line 1: no x column in the header 'a, b, c'"),
    "geographic": ("lat,lon,alt\n47.1,8.5,3\n", "convert latitude and longitude to metres"),
    "unknown unit": (table("name,x_px,y_px,z_px"), "cannot tell whether column 'x_px' is x"),
    "unknown z": (table("name,x,y,z_down"), "cannot tell whether column 'z_down' is z"),
    "maybe z": (table("name,x,y,Höhe"), "line 1: there is no z column, and column 'Höhe' may be"),
    "some units": (table("name,x_cm,y_cm,z"), "line 1: x is not in metres and z has no unit"),
    "unit in title": ("Positions in cm\n" + CLEAN, "line 1: the title mentions cm"),
    "thousands": ('x,y\n500,0\n"1,500",0\n', "line 3: '1,500' may be a decimal or 1500"),
    "thousands in mm": ("x_mm;y_mm\n0;0\n1.500;0\n", "line 3: '1.500' may be a decimal or 1500"),
    "mixed marks": ("x;y\n0.5;0\n1,500;0\n", "line 3: '1,500' may be a decimal or 1500"),
    "millions": ("x;y\n1,000,000;0\n1,500;0\n", "line 3: '1,500' may be a decimal or 1500"),
    "data above header": ("d0,5,5,5\n" + CLEAN, "line 1: a row of numbers stands above"),
    "damaged first row": ("d0,a,b,1\n" + table(""), "line 1: x is 'a', not a number"),
    "first row only a name": ("d0,,,\n" + table(""), "line 1: 1 value, but other rows have 4"),
    "first row other separator": ("5 5 5\n" + BARE, "line 1: 1 value, but other rows have 3"),
    "ragged": (BARE + "1,2\n", "line 5: 2 values, but other rows have 3"),
    "one column": ("1\n2\n", "line 1: cannot tell x, y and z in 1 column without a header"),
    "many columns": (table("", "d{n},{x},{y},{z},1"), "cannot tell x, y and z in 5 columns"),
    "four numbers": (table("", "{x},{y},{z},90"), "four numbers may be name,x,y,z or x,y,z and"),
    "counter or x": (table("", "{n},{x},{y}"), "line 1: the first column counts the rows"),
    "name or typo": (BARE.replace("2.25", "2.2S"), "line 2: '2.2S' may be a name or a mistyped x"),
    "column numbers": ("0,1,2\n0.5,0.0,0.0\n", "line 1: this row may be a point or column numbers"),
    "too many": ("x,y\n" + "0,0\n" * (MAX_AGENTS + 9), "line 100002: more than 100,000 agents"),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_refusals(read, case):
    text, message = REFUSALS[case]
    with pytest.raises(InputError, match=r"^a\.csv.*; .*$") as caught:
        read(text)
    assert message in str(caught.value)


def test_starts_may_share_a_place(read):
    assert read("x,y\n0,0\n0,0\n", distinct=False).names == ("d1", "d2")


def test_find_collocated():
    grid = np.indices((20, 20, 20)).reshape(3, -1).T.astype(float)
    assert find_collocated(grid) is None
    assert find_collocated(np.vstack([grid, grid[77] + [0, 2e-6, 0]])) is None
    assert find_collocated(np.vstack([grid, grid[77] - 5e-7])) == (77, 8000)
    assert find_collocated(np.zeros((10_000, 3))) == (0, 1)
    assert find_collocated([]) is None


def test_find_collocated_agrees_with_comparing_every_pair():
    rng = np.random.default_rng(0)
    for _ in range(200):
        points = rng.uniform(0, 1e-5, (20, 3))
        close = np.triu(np.linalg.norm(points[:, None] - points, axis=2) <= 1e-6, 1)
        pair = find_collocated(points)
        assert close[pair] if pair else not close.any()
