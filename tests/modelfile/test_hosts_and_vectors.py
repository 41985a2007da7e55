"""R₀ where individuals of several kinds have states of their own, against the next-generation matrix by hand."""

import math

import pytest

import epimesa
from tests.modelfile.random_models import model_of

BITES = {"groups": {"names": ["host", "vector"], "shares": [0.2, 0.8]}}
BITES["layers"] = {"bites": {"contacts": "mixed", "matrix": [[0, 4], [1, 0]]}}
# A case infects 0.3 × 4 / 0.25 vectors, and a vector 0.5 / 0.1 hosts.
ROSS_MACDONALD = math.sqrt(0.3 * 4 / 0.25 * 0.5 / 0.1)
STATES = ["well", "ill", "immune", "clean", "carrying"]
COURSE = [
    {"from": "well", "to": "ill", "caught_from": {"carrying": 0.5}},
    {"from": "clean", "to": "carrying", "caught_from": {"ill": 0.3}},
    {"from": "ill", "to": "immune", "rate": 0.25},
]
REPLACED = {"from": "carrying", "to": "clean", "rate": 0.1, "newborn": True}
VECTORS = {"to": "clean", "share": "by_group(0, 1)"}
FIRST_CASES = {"to": "ill", "count": 5}


def r0(states=STATES, transitions=(*COURSE, REPLACED), start=(VECTORS, FIRST_CASES), **more):
    content = {"states": states, "transitions": list(transitions), "start": list(start), **more}
    return epimesa.facts(model_of(content), population=10_000).get("r0")


@pytest.mark.parametrize(
    "content",
    [
        {},
        {"start": [VECTORS, {"to": "immune", "share": 0.1}, FIRST_CASES]},
        {"start": [{"to": "carrying", "share": "by_group(0, 1)"}]},
        {"transitions": [*COURSE, REPLACED | {"to": "immune", "newborn": False}]},  # which stands for dead
        {"states": ["clean", "carrying", "well", "ill", "immune"]}
        | {"start": [{"to": "well", "share": "by_group(1, 0)"}, {"to": "carrying", "count": 5}]},
        {"states": ["unborn", *STATES], "start": [VECTORS, FIRST_CASES, {"to": "well", "share": 1}]},
        {
            "states": [*STATES, "dead"],
            "transitions": [
                *COURSE,
                {"from": "carrying", "to": "dead", "rate": 0.1},
                {"from": "well", "to": "dead", "rate": 0.001},
                {"from": "dead", "to": "well", "rate": 1, "newborn": True, "groups": ["host"]},
                {"from": "dead", "to": "clean", "rate": 1, "newborn": True, "groups": ["vector"]},
            ],
        },
    ],
)
def test_hosts_and_vectors_each_begin_in_their_own_state(content):
    assert r0(**BITES, **content) == pytest.approx(ROSS_MACDONALD)


def test_hosts_and_vectors_need_no_groups():
    start = [{"to": "clean", "share": 0.8}, FIRST_CASES]
    assert r0(start=start) == pytest.approx(math.sqrt(0.3 * 0.8 / 0.25 * 0.5 * 0.2 / 0.1))


def test_two_species_that_each_infect_their_own_count_by_their_shares():
    transitions = [
        {"from": "well", "to": "ill", "caught_from": {"ill": 0.5}},
        {"from": "clean", "to": "carrying", "caught_from": {"carrying": 0.6}},
        *COURSE[2:],
        REPLACED,
    ]
    start = [{"to": "clean", "count": 7990}, {"to": "carrying", "count": 10}, FIRST_CASES]
    assert r0(transitions=transitions, start=start) == pytest.approx(0.6 * 0.8 / 0.1)


@pytest.mark.parametrize("mild", ["ill", "mild"])
def test_those_who_begin_vaccinated_are_still_taken_as_susceptible(mild):
    cases = dict.fromkeys(["ill", mild], 0.5)
    transitions = [
        {"from": "well", "to": "ill", "caught_from": cases},
        {"from": "vaccinated", "to": mild, "caught_from": dict.fromkeys(cases, 0.1)},
        {"from": list(cases), "to": "immune", "rate": 0.25},
    ]
    start = [{"to": "vaccinated", "share": 0.6}, FIRST_CASES]
    assert r0(["well", "vaccinated", *cases, "immune"], transitions, start) == pytest.approx(2)


def test_describe_says_which_states_were_taken_as_free_of_disease():
    content = {"states": STATES, "transitions": [*COURSE, REPLACED], "start": [VECTORS, FIRST_CASES], **BITES}
    assert epimesa.facts(model_of(content))["r0_is_for"] == "200 in well, 800 in clean"


def test_where_no_state_is_free_of_disease_there_is_no_r0_rather_than_0():
    joined = {"from": "well", "to": "clean", "rate": 1e-9}
    assert r0(transitions=[*COURSE, REPLACED, joined], start=[{"to": "clean", "share": 0.8}, FIRST_CASES]) is None
