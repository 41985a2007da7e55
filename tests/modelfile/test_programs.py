"""Expressions as data: their trees, their stages, and the programs that they are lowered to."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epimesa.core.jit import kernel
from epimesa.modelfile.language.expressions import DependsOn, value_of, variable
from epimesa.modelfile.language.parsing import Reading, Scope
from epimesa.modelfile.language.program import Program, run_instructions

SCOPE = Scope({"a": variable("a"), "b": variable("b")}, groups=2, series=["cases"])
IN_PYTHON = {name: getattr(math, name) for name in ("exp", "log", "sqrt", "sin", "cos", "pow")}


def number(text):
    reading = Reading(text, SCOPE)
    return reading.number(reading.tree)


def condition(text):
    reading = Reading(text, SCOPE)
    return reading.condition(reading.tree)


def larger(parts):
    """Pairs of texts: ours, and Python's, whose own ** would give complex numbers."""
    two = st.tuples(parts, parts)
    forms = ["({} + {})", "({} - {})", "({} * {})", "({} / {})", "min({}, {})", "max({}, {}, 1.0)"]
    forms += ["(-{})", "exp({})", "log({})", "sqrt({})", "sin({})", "cos({})"]
    alike = st.builds(lambda form, pair: tuple(map(form.format, *pair)), st.sampled_from(forms), two)
    powers = two.map(lambda pair: (f"({pair[0][0]} ** {pair[1][0]})", f"pow({pair[0][1]}, {pair[1][1]})"))
    return alike | powers


TEXTS = st.recursive(
    st.sampled_from(["a", "b", "time", "0.0", "2.0", "0.5"]).map(lambda text: (text, text)), larger, max_leaves=8
)
VALUES = st.fixed_dictionaries(
    {name: st.sampled_from([0.0, 1.0, -2.0, 0.3, -1.5, 800.0]) for name in ("a", "b", "time")}
)


@kernel
def run_compiled(instructions, registers):
    run_instructions(instructions, registers)


@settings(max_examples=300)
@given(TEXTS, VALUES, st.sampled_from([0.0, 7.0]))
def test_the_tree_the_program_and_the_kernel_give_what_python_gives(texts, values, earlier_time):
    try:
        expected = eval(texts[1], IN_PYTHON | values)
    except (ArithmeticError, ValueError):
        expected = math.nan
    tree, program = number(texts[0]).tree, Program()
    result = program.lower(tree, 0).register
    registers = np.array(program.run(values | {"time": earlier_time}))
    if "time" in program.inputs:
        registers[program.inputs["time"]] = values["time"]
    run_compiled(program.instructions_from(DependsOn.TIME), registers)
    found = [value_of(tree, values, 0), program.run(values)[result], registers[result]]
    np.testing.assert_array_equal(found, [expected] * 3)


@pytest.mark.parametrize(
    ("text", "depends_on"),
    [
        ("2 * pi", DependsOn.NOTHING),
        ("by_group(1, a)", DependsOn.PARAMETERS),
        ("a * time", DependsOn.TIME),
        ("cases / time", DependsOn.STATE),
    ],
)
def test_an_expression_knows_what_it_depends_on(text, depends_on):
    assert number(text).depends_on == depends_on


def test_only_what_follows_the_time_is_run_again_and_nothing_twice():
    program = Program()
    program.lower(number("(a * b + 2 * pi) * time + (a * b + 2 * pi)").tree, 0)
    assert len(program.instructions) == 4
    assert len(program.instructions_from(DependsOn.TIME)) == 2


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ("cases > 0 and a / cases > 0.1", False),
        ("cases == 0 or a / cases > 0.1", True),
        ("a > 0 and cases > 0 and a / cases > 0 and b > 0", False),
        ("0 < a <= 1 < b", True),
        ("not 0 < a < 1", True),
    ],
)
def test_a_condition_is_settled_by_its_first_part_that_can(text, holds):
    assert condition(text)({"a": 1, "b": 2, "cases": 0}) == holds


def test_a_long_list_makes_no_deep_tree():
    assert number(f"max({','.join('a' * 990)},b)")({"a": 1, "b": 2}) == 2
