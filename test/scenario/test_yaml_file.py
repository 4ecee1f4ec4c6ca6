import pytest
import yaml

from formation_ctrl.errors import InputError
from formation_ctrl.limits import MAX_YAML_DEPTH
from formation_ctrl.scenario.files import yaml_file

CLEAN = "formation:\n  points:\n    Zoë: [0, 1e-3]\n"


@pytest.fixture(params=["CBaseLoader", "BaseLoader"])
def load(request, tmp_path, monkeypatch):
    if not hasattr(yaml, request.param):
        pytest.skip("PyYAML was built without libyaml")
    monkeypatch.setattr(yaml_file, "_LOADER", getattr(yaml, request.param))

    def load(text, encoding="utf-8"):
        path = tmp_path / "a.yaml"
        path.write_bytes(text.encode(encoding))
        return yaml_file.load_yaml(path)

    return load


def test_scalars_stay_as_written(load):
    text = "007: no\n1e3: [1.50, 1:30, 2024-01-02, 'null', !!str ~]\nnull: ~\nempty:\n"
    assert load(text) == {
        "007": "no",
        "1e3": ["1.50", "1:30", "2024-01-02", "null", "~"],
        "null": None,
        "empty": None,
    }


def test_keys_know_their_lines(load):
    document = load("# title\na: 1\n\nb:\n  c: {d: 1,\n    e: 2}\n")
    assert document.lines == {"a": 2, "b": 4}
    assert document["b"]["c"].lines == {"d": 5, "e": 6}


@pytest.mark.parametrize("text", ["", "# nothing\n", "---\n"])
def test_empty_file(load, text):
    assert load(text) is None


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN, "utf-16"),
        (CLEAN, "cp1252"),
        (CLEAN.replace("\n", "\r\n"), "utf-8"),
        (CLEAN.replace(" ", "\xa0"), "utf-8"),
        (f"---\n{CLEAN}---\n", "utf-8"),
    ],
)
def test_forms_equal_the_clean_file(load, text, encoding):
    assert load(text, encoding) == {"formation": {"points": {"Zoë": ["0", "1e-3"]}}}


def test_anchors_and_merges(load):
    text = "a: &a {p: 1, q: 1}\nb: &b {q: 2, r: 2}\nc: {p: 3, <<: [*a, *b]}\nd: *a\ne: {<<: *a}\n"
    document = load(text)
    assert list(document["c"].items()) == [("p", "3"), ("q", "1"), ("r", "2")]
    assert document["c"].lines == {"p": 3, "q": 1, "r": 2}
    assert document["d"] == document["e"] == document["a"]


def test_deepest_nesting_is_accepted(load):
    assert load("[" * MAX_YAML_DEPTH + "]" * MAX_YAML_DEPTH)


def chain(link, count):
    links = (f"a{i + 1}: &a{i + 1} {link.replace('*', f'*a{i}')}\n" for i in range(count))
    return "a0: &a0 {k: v}\n" + "".join(links)


REFUSALS = {
    "repeated key": ("a: 1\nb: 2\n'a': 3\n", r"line 3: the key 'a' is repeated \(first on line 1"),
    "repeated merge": ("a: &a {}\nb: {<<: *a, <<: *a}", "line 2: the key '<<' is repeated"),
    "merged scalar": ("<<: 1", "line 1: '<<' merges mappings only"),
    "list as key": ("[a]: 1", "line 1: a key is empty, a list or a mapping"),
    "deep brackets": ("[" * 100_000, "line 1: nested more than 32 levels"),
    "deep blocks": ("- " * 100_000, "line 1: nested more than 32 levels"),
    "deep aliases": (chain("[*]", 40), "line 32: nested more than 32 levels"),
    "alias bomb": (chain("[*, *, *, *, *, *]", 20), "2,000,000 values once aliases are expanded"),
    "merge bomb": (chain("{<<: [*, *, *, *, *, *]}", 12), "once aliases are expanded"),
    "recursive alias": ("a: &a\n  - *a", r"line 2: the alias \*a is inside its own anchor"),
    "unknown alias": ("a: *b", r"line 1: the alias \*b has no anchor"),
    "two documents": ("a: 1\n---\nb: 2\n", "line 3: a second YAML document"),
    "tag": ("a: !!python/tuple [1]", "line 1: the tag '!!python/tuple' is not supported"),
    "tab": ("a:\n\tb: 1\n", "line 2: not valid YAML.*spaces, not tabs"),
    "open bracket": ("a: [1, 2\nb: 3\n", "closing bracket of what opens on line 1"),
    "open quote": ("a: 1\nb: 'x\nc: 2\n", "close the quote that opens on line 2"),
    "backslash": ('a: "C:\\Users"', "line 1: .*backslashes in single quotes"),
    "no space": ("a: 1\nb:2\nc: 3\n", "line 2: .*a space after the colon"),
    "indent": ("a: 1\n  b: 2\n", "line 2: .*check the indents"),
    "control character": ("a: é\nb: \x80\n", r"line 2: .* U\+0080; delete it"),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_refusals(load, case):
    text, message = REFUSALS[case]
    with pytest.raises(InputError, match=message) as caught:
        load(text)
    assert "a.yaml, line" in str(caught.value)
    assert "\n" not in str(caught.value)
