"""What each key means, on models whose course can be worked out by hand."""

import math

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from epimesa import InputError, load_model
from tests.modelfile.random_models import model_of

GROUPS = {"names": ["young", "old"], "shares": [0.7, 0.3]}


@pytest.fixture(params=["agents", "fast"])
def run(request):
    def run(values=(), states="ab", **content):
        model = model_of({"states": list(states), **content})
        built = model(engine=request.param, **{"rng": 1, "population": 100, "duration": 6, **dict(values)})
        built.run_model()
        return built

    return run


def column(model, name):
    return model.series()[name].tolist()


def assert_chance(count, trials, chance):
    assert stats.binomtest(count, trials, chance).pvalue > 1e-3


def test_starts_take_exact_numbers_in_turn_and_no_more_than_are_left(run):
    starts = [{"to": "b", "share": 0.255}, {"to": "c", "count": 10, "groups": "old"}, {"to": "d", "count": 1000}]
    model = run(states="abcd", groups=GROUPS, start=starts)
    assert (model.a, model.b, model.c, model.c_old, model.d) == (0, 26, 10, 10, 64)


def test_a_start_that_rounds_to_nobody_is_warned_of(run, caplog):
    assert run(start=[{"to": "b", "share": "0.4%"}]).b == 0
    assert "rounds to nobody" in caplog.text


def test_hubs_come_first_and_ids_are_the_networks(run):
    graph = nx.relabel_nodes(nx.barabasi_albert_graph(60, 2, seed=1), "cow {}".format)
    starts = [{"to": "b", "count": 5, "order": "hubs"}, {"to": "c", "ids": ["Cow 59"]}]
    states = run({"network": graph}, "abc", start=starts).individuals().groupby("state", observed=True)["id"]
    assert sorted(graph.degree[cow] for cow in states.get_group("b")) == sorted(dict(graph.degree).values())[-5:]
    assert states.get_group("c").tolist() == ["cow 59"]


def test_the_earliest_transition_wins(run):
    transitions = [{"from": "a", "to": "b", "after": "fixed(2)"}, {"from": "a", "to": "c", "rate": 0.5}]
    model = run({"population": 3000}, "abc", transitions=transitions)
    assert_chance(model.b, 3000, math.exp(-1))
    assert column(model, "b") == [0, 0, 0, *[model.b] * 4]


def test_a_new_rate_holds_at_once_and_a_drawn_wait_stands(run):
    transitions = [{"from": "a", "to": "b", "after": "fixed(days)"}, {"from": "a", "to": "c", "rate": "hazard"}]
    values = {"population": 3000, "changes": [{"time": 1.5, "days": 0.1, "hazard": 1}]}
    model = run(values, "abc", transitions=transitions, parameters={"days": 2.5, "hazard": 0})
    assert column(model, "c")[:2] == column(model, "b")[1:3] == [0, 0]
    assert_chance(model.b, 3000, math.exp(-1))


def test_time_is_looked_at_on_each_row(run):
    model = run({"population": 3000, "duration": 3}, transitions=[{"from": "a", "to": "b", "rate": "time / 3"}])
    assert column(model, "b")[:2] == [0, 0]
    assert_chance(model.a, 3000, math.exp(-1))


def test_marks_multiply_where_they_matter(run):
    transitions = [{"from": "a", "to": "c", "caught_from": {"b": 1}}]
    layers = {name: {"contacts": "mixed"} for name in ("home", "work")}
    marks = {"mask": {"infects": 0.5, "catches": 0.4, "layers": "work"}, "dose": {"catches": 0.5}}
    starts = [{"mark": ["mask", "dose"], "share": 1}, {"to": "b", "share": 0.5}]
    model = run(
        {"population": 6000, "duration": 1}, "abc", transitions=transitions, layers=layers, marks=marks, start=starts
    )
    assert_chance(model.a, 3000, math.exp(-0.5 * 3000 / 5999 * (1 + 0.2)))
    assert_chance((model.infections()["layer"] == "work").sum(), model.cases, 0.2 / 1.2)


def test_a_mark_is_renewed_restarts_no_clock_and_is_not_inherited(run):
    transitions = [
        {"from": "a", "to": "b", "after": "fixed(2.5)"},
        {"from": "b", "to": "a", "after": "fixed(3)", "newborn": True},
    ]
    marks = {"brief": {"lasts": "fixed(2)"}, "lasting": {}}
    model = run(transitions=transitions, marks=marks, actions=[{"at": [0.5, 1.5], "mark": ["brief", "lasting"]}])
    assert column(model, "brief") == [0, 100, 100, 100, 0, 0, 0]
    assert column(model, "lasting") == [0, 100, 100, 100, 100, 100, 0]
    assert column(model, "b") == [0, 0, 0, 100, 100, 100, 0]


def test_at_one_instant_come_changes_then_actions_in_order_then_events(run):
    actions = [{"at": 2, "from": "a", "to": "b", "count": "doses"}, {"at": 2, "from": "b", "to": "c", "count": 4}]
    transitions = [{"from": "a", "to": "d", "after": "fixed(2)"}]
    values = {"changes": [{"time": 2, "doses": 10}]}
    model = run(values, "abcd", actions=actions, transitions=transitions, parameters={"doses": 1})
    assert (model.b, model.c, model.d) == (6, 4, 90)


def test_doses_go_by_group_and_to_nobody_twice(run):
    doses = {"name": "doses", "every": 2, "start": 1, "end": 3, "without": "dosed", "mark": "dosed", "count": 20}
    actions = [doses | {"groups": ["old", "young"], "order": "groups"}]
    model = run(states="a", groups=GROUPS, marks={"dosed": {}}, actions=actions)
    assert column(model, "doses") == column(model, "dosed") == [0, 0, 20, 20, 40, 40, 40]
    assert model.individuals().groupby("group", observed=True)["dosed"].sum().to_dict() == {"young": 10, "old": 30}


def test_a_fraction_of_a_count_carries_over(run):
    assert column(run(actions=[{"every": 1, "from": "a", "to": "b", "count": 0.5}]), "b") == [0, 0, 1, 1, 2, 2, 3]


def test_when_acts_each_time_that_it_turns_true_and_until_undoes_it(run):
    transitions = [{"from": "a", "to": "b", "after": "fixed(1.5)"}, {"from": "b", "to": "a", "after": "fixed(2)"}]
    actions = [
        {"name": "alarms", "when": "b > 50", "until": "b == 0", "set": {"calls": 1}},
        {"name": "called", "every": 1, "count": "calls", "mark": "seen"},
    ]
    model = run({"duration": 8}, transitions=transitions, actions=actions, marks={"seen": {}}, parameters={"calls": 0})
    assert column(model, "b") == [0, 0, 100, 100, 0, 0, 100, 100, 0]
    assert column(model, "alarms") == [0, 0, 0, 1, 1, 1, 1, 2, 2]
    assert column(model, "called") == [0, 0, 0, 1, 2, 2, 2, 3, 4]


def test_around_reaches_the_neighbours_in_the_layers_named(run):
    layers = {"home": {"contacts": "households:size=4"}, "work": {"contacts": "ring:k=10"}}
    transitions = [
        {"name": "onsets", "from": "b", "to": "c", "after": "fixed(1.5)"},
        {"from": "a", "to": "b", "caught_from": {"c": 0}},
    ]
    actions = [{"name": "traced", "around": "onsets", "layers": "home", "mark": "kept"}]
    starts = [{"to": "b", "ids": [5]}]
    model = run(states="abc", layers=layers, transitions=transitions, actions=actions, marks={"kept": {}}, start=starts)
    assert model.individuals().query("kept").index.tolist() == [4, 6, 7]
    assert column(model, "traced") == [0, 0, 0, 3, 3, 3, 3]


def test_a_shared_rate_goes_by_weight_and_never_to_oneself(run):
    graph = nx.Graph([(0, 1, {"weight": 3}), (0, 2, {"weight": 1})])
    transitions = [{"from": ["a", "b"], "to": "a", "caught_from": {"b": 100}}]
    content = {"transitions": transitions, "start": [{"to": "b", "ids": [0]}]}
    met = run({"network": graph}, **content).infections()["target"]
    assert_chance((met == "1").sum(), len(met), 0.75)
    assert stats.poisson(600).cdf(len(met)) == pytest.approx(0.5, abs=0.499)
    assert run({"population": 1}, **content).cases == 0


def test_the_peak_and_the_end_are_exact(run):
    transitions = [{"from": "a", "to": "b", "after": "fixed(1.25)"}, {"from": "b", "to": "c", "after": "fixed(0.5)"}]
    model = run(states="abc", infected=["b"], transitions=transitions)
    assert (model.peak_infected, model.peak_time, model.eradication_time) == (100, 1.25, 1.75)


def test_an_antidote_that_passes_by_contact_makes_no_cases():
    model = load_model("sair")(engine="fast", rng=1, beta=0, sharing=1)
    model.run_model()
    assert model.antidotal > 2000
    assert model.cases == 0


def test_a_run_that_is_given_more_time_goes_on(run):
    model = run(transitions=[{"from": "a", "to": "b", "after": "fixed(20)"}])
    model.duration = 25
    model.run_model()
    assert (model.clock, model.b) == (25, 100)


def test_two_policies_on_one_seed_share_their_luck():
    """In SIR, doses can then only remove cases: whoever escapes without them escapes with them."""
    recovered = []
    for share in (0, 0.1, 0.2):
        model = load_model("seir")(engine="fast", rng=1, vaccination=share, duration=1000)
        model.run_model()
        recovered.append(set(np.flatnonzero(model.individuals()["state"] == "recovered")))
    assert recovered[0] > recovered[1] > recovered[2]


def test_a_transposed_matrix_is_warned_of(caplog):
    def warnings(matrix):
        caplog.clear()
        transitions = [{"from": "a", "to": "b", "caught_from": {"b": 1}}]
        layers, starts = {"all": {"matrix": matrix}}, [{"to": "b", "count": 1}]
        model_of(
            {"states": ["a", "b"], "groups": GROUPS, "layers": layers, "transitions": transitions, "start": starts}
        )()
        return caplog.text

    assert warnings([[5, 3], [7, 2]]) == ""
    assert "looks transposed" in warnings([[5, 7], [3, 2]])
    assert warnings([[5, 3], [3, 2]]) == ""  # uneven either way round, as between pupils and their teachers


def test_a_subclass_changes_a_rule_on_the_agents_engine_alone():
    seir = load_model("seir")

    class Careful(seir.agent_class):
        def chance_to_infect(self, other, layer):
            return 0 if other.index % 2 else super().chance_to_infect(other, layer)

    class Mine(seir):
        agent_class = Careful
        beta = 1

    model = Mine(rng=1, population=500)
    model.run_model()
    assert set(model.infections()["target"] % 2) == {0}
    with pytest.raises(InputError, match="fast engine would ignore"):
        Mine(engine="fast")


def test_states_and_marks_set_by_hand_are_counted_and_run_their_course():
    model = load_model("seir")(rng=1, population=100, beta=0)
    chosen = next(agent for agent in model.agents if agent.state == "susceptible")
    chosen.mark("isolated")
    assert column(model, "isolated") == [1]
    chosen.state = "exposed"
    assert column(model, "infected") == [11]
    model.run_model()
    assert (chosen.state, chosen.marks, model.onsets) == ("recovered", {}, 1)


def test_the_other_hooks_of_an_agent_are_honoured():
    households, seen = load_model("households"), []

    class Punctual(households.agent_class):
        def waiting_time(self, transition):
            return 1 if transition.name == "onsets" else 2

        def on_new_state(self, before):
            seen.append((before, self.state))

        def step(self):
            for other in self.neighbours("home") if self.state == "ill" else ():
                other.mark("quarantined")

    model = type("Mine", (households,), {"agent_class": Punctual})(rng=1, population=200, beta=0, duration=8)
    model.run_model()
    assert model.eradication_time == 5
    assert seen.count(("presymptomatic", "ill")) == model.onsets > 0
    assert 0 < model.quarantined <= 4 * model.onsets
