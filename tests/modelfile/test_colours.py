"""Colours stay with their states through an edit, and can be told apart, by CIEDE2000 as ColorAide measures it."""

from functools import cache
from itertools import combinations, pairwise

import pytest
from coloraide import Color
from hypothesis import given, settings
from hypothesis import strategies as st

from epimesa.files.catalogue import EXAMPLES, model_class
from epimesa.modelfile.description.colours import PALETTE
from tests.modelfile.known_models import known_model, tutorials_model
from tests.modelfile.random_models import model_of

# The least distance for each kind of sight. About 2 can just be seen, and Okabe and Ito's own least is 7.9.
APART = {None: 14, "protan": 7.5, "deutan": 7.5, "tritan": 7.5}
FAMILIAR = ["exposed", "hospitalised", "vaccinated", "dead", "quarantined", "asymptomatic", "recovered"]


@cache
def can_be_told_apart(*colours):
    def seen(colour, sight):
        return Color(colour).filter(sight).clip("srgb") if sight else Color(colour)

    one, other = colours
    return all(seen(one, sight).delta_e(seen(other, sight), method="2000") > least for sight, least in APART.items())


def colours_in(model):
    return {name: column.colour for name, column in model.report.columns.items()}


def require_clear_charts(model):
    colours = colours_in(model)
    for chart in model.report.charts:
        for one, other in combinations(chart.columns, 2):
            assert can_be_told_apart(colours[one], colours[other]), (chart.title, one, other)


def test_the_palette_is_distinct_and_shows_on_white():
    assert [pair for pair in combinations([*PALETTE, "#FFFFFF"], 2) if not can_be_told_apart(*pair)] == []


@pytest.mark.parametrize("name", [*EXAMPLES, "tutorial"])
def test_the_curves_of_each_example_can_be_told_apart(name):
    require_clear_charts(known_model(name))


def test_the_tutorials_hospital_changes_no_other_colour():
    before, after = colours_in(model_class("seir")), colours_in(tutorials_model())
    assert before.items() <= after.items()
    assert all(
        can_be_told_apart(after[one], after[other])
        for one, other in combinations(["hospitalised", "stays", "doses", "cases", "recovered"], 2)
    )


def chain_of(stages, listed=None, more=(), **tables):
    """The first stage catches the disease from the second, and each later one leads to the next."""
    listed = [stages[0], *(listed or stages[1:])]  # everyone starts in the first
    transitions = [{"from": stages[0], "to": stages[1], "caught_from": {stages[1]: 1}}]
    transitions += [{"from": one, "to": other, "rate": 1} for one, other in pairwise(stages[1:])]
    content = {"states": listed, "infected": stages[1:2], "transitions": [*transitions, *more]}
    return model_of(content | {"start": [{"to": stages[1], "count": 1}]} | tables)


unfamiliar = st.text("abcxyz", min_size=1, max_size=6).map("stage_{}".format)
names = unfamiliar | st.sampled_from([*FAMILIAR, "susceptible", "infectious", "ill", "immune"])


@settings(max_examples=40)
@given(st.lists(names, min_size=3, max_size=len(PALETTE) - 2, unique=True), st.data())
def test_any_states_can_be_told_apart_in_whatever_order_they_are_listed(stages, data):
    require_clear_charts(model := chain_of(stages))
    assert colours_in(chain_of(stages, data.draw(st.permutations(stages[1:])))) == colours_in(model)


@settings(max_examples=40)
@given(st.lists(names, min_size=3, max_size=12, unique=True), unfamiliar, st.data())
def test_a_state_whose_transitions_are_added_last_changes_no_other_colour(stages, new, data):
    new, source, target = f"{new}_2", *(data.draw(st.sampled_from(some)) for some in (stages[1:-1], stages[2:]))
    more = [{"from": source, "to": new, "rate": 1}, {"from": new, "to": target, "rate": 1}]
    after = chain_of(stages, data.draw(st.permutations([*stages[1:], new])), more)
    assert colours_in(chain_of(stages)).items() <= colours_in(after).items()


@settings(max_examples=40)
@given(st.permutations(FAMILIAR), st.lists(unfamiliar, min_size=1, max_size=3, unique=True), st.data())
def test_familiar_states_keep_their_colours_whatever_is_put_among_them(familiar, others, data):
    stages = ["susceptible", "infectious", *familiar]
    after = chain_of(data.draw(st.permutations([*stages, *others])))
    assert colours_in(chain_of(stages)).items() <= colours_in(after).items()


def test_ten_groups_can_be_told_apart():
    groups = {"names": [f"age{number}" for number in range(10)], "shares": [0.1] * 10}
    model = chain_of(["susceptible", "infectious", "recovered"], groups=groups)
    assert len(model.report.charts[-1].columns) == 10
    require_clear_charts(model)


def test_more_states_than_colours_share_them_evenly():
    stages = [f"stage_{number}" for number in range(2 * len(PALETTE) - 2)]
    colours = colours_in(chain_of(stages))
    assert sorted(colours[name] for name in (*stages, "infected", "cases")) == sorted(PALETTE * 2)
