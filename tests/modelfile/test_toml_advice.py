"""A text that is not TOML gets the line, the words and the advice that fit its mistake."""

import tomllib
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from epimesa import InputError
from epimesa.core.errors import location_and_problem
from epimesa.reading.toml import read_toml

AROUND = "title = \"It's [mine] # {{\"\n[marks.one]\n{}\n\n[[start]]\nto = 'ill'\nids = [1, 2]\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.parametrize(
    ("wrong", "underlined", "advice"),
    [
        ('a = "ill', '"ill', "has no partner"),
        ("a = 'ill", "'ill", "has no partner"),
        ('a = """ill', '"""ill', "has no partner"),
        ('a = ill"', '"', "has no partner"),
        ('a = ["x, "y"]', '"]', "has no partner"),
        ('a = ["x", "y"', '["x", "y"', "Add ] at its end"),
        ('a = ["x",\n"y",', '["x",', "Add ] at its end"),
        ("a = { x = 1", "{ x = 1", "Add } at its end"),
        ("a = { x = 1,\ny = 2 }", "{ x = 1,", "on one line"),
        ("a = 1]", "]", "closes nothing"),
        ("[[actions]", "[[actions]", "not in pairs"),
        ("[marks.at home]", "[marks.at home]", "no spaces"),
        ("[groups] names = 1", "[groups] names = 1", "stands alone"),
        ("a = “ill”", "“", "straight quotes"),
        ('a = "ill”', "”", "straight quotes"),
        ("a = 0,25", "0,25", "Write 0.25."),
        ("a = 1.000,5", "1.000,5", "Write 1000.5."),
        ("a = { x = 0,25, y = 1 }", "0,25", "Write 0.25."),
        ("a = { x = 0,25 }", "0,25", "Write 0.25."),
        ("a = 2,5%", "2,5%", 'Write "2.5%".'),
        ("a = 10,000", "10,000", "Write 10000;"),
        ("a = 10 000", "10 000", "as 10000."),
        ("a = .5", ".5", "as 0.5."),
        ("a = 25%  # of all", "25%", 'Write "25%".'),
        ("a = { x = 25%, y = 1 }", "25%", 'Write "25%".'),
        ("a = ill", "ill", 'Write "ill".'),
        ("a = Bob's herd", "Bob's herd", 'Write "Bob\'s herd".'),
        ('a = ["x", ill]', "ill", 'Write "ill".'),
        ("a = 1 / 7", "1 / 7", 'Write "1 / 7".'),
        ("a = { x = 2 * beta }", "2 * beta", 'Write "2 * beta".'),
        ("a = gamma(mean=4, sd=2)", "gamma(mean=4, sd=2)", 'Write "gamma(mean=4, sd=2)".'),
        ("a = True", "True", "Write true,"),
        ("a =", "", "A value is missing"),
        ("a = 1\na = [\n2]", "a", "a is given twice"),
        ("a = { x = 1, x = 2 }", "x", "x is given twice"),
        ("[marks.one]", "[marks.one]", "already in use"),
        ('a = "C:\\data\\herds.csv"', "\\", "Write / in place"),
        ('a = "C:\\Users"', "\\", "Write / in place"),
        ("count 10", "count", "Write count ="),
        ("count: 10", "count", "Write count ="),
        ("time unit = 1", "time unit", "Write time_unit."),
        ("// The first cases", "// The first cases", "begins with #"),
        ("são = 1", "são", 'Write "são".'),
        ('a = ["x" "y"]', '"', "A comma is missing"),
        ("a = [1 2]", "1", "A comma is missing"),
        ("a = [[1, 2]\n[3, 4]]", "]", "A comma is missing"),
        ("a = { x = 1 y = 2 }", "1", "A comma is missing"),
        ("a = { x = 1, }", ",", "a comma too many"),
        ('a = "x", "y"', ', "y"', "square brackets"),
        ("a = 1 b = 2", "b = 2", "a line of its own"),
        ("a =\xa01", "\xa0", "U+00A0"),
    ],
)
def test_the_advice_fits_the_mistake(wrong, underlined, advice, ending):
    text = AROUND.format(wrong)
    with pytest.raises(InputError) as refused:
        read_toml(text.replace("\n", ending), "m.toml")
    line = 4 if wrong.startswith("a = 1\n") else 3
    assert str(refused.value).startswith(f"m.toml, line {line}: This is not valid TOML. ")
    assert advice in str(refused.value)
    start, end = refused.value.text.values["problem"].values["columns"]
    assert text.split("\n")[line - 1][start:end] == underlined


@pytest.mark.parametrize("value", ["9" * 5000, "[" * 5000])
def test_what_is_too_much_for_the_parser_has_its_line_too(value):
    with pytest.raises(InputError, match="line 3: "):
        read_toml(AROUND.format(f"a = {value}"), "m.toml")


@given(st.lists(st.sampled_from([*"a1é=,.%#\\\"'[]{}()“ \n\r\t\0", '"""', "a = ", "[a]\n"]), max_size=12).map("".join))
def test_any_text_is_read_or_refused_at_one_of_its_lines(text):
    with suppress(tomllib.TOMLDecodeError):
        assert tomllib.loads(text) == read_toml(text, "m.toml")
        return
    with pytest.raises(InputError) as refused:
        read_toml(text, "m.toml")
    location, _ = location_and_problem(refused.value.text)
    assert 1 <= location.values["line"] <= text.count("\n") + 1
