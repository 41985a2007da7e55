import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epimesa import H1N1Model, InputError, MBI2Model, Person
from epimesa.files.catalogue import MODELS, model_class


def test_seed_is_another_name_for_rng():
    assert MBI2Model(seed=7).individuals().equals(MBI2Model(rng=np.int64(7)).individuals())
    with pytest.raises(InputError, match="either rng or seed"):
        MBI2Model(seed=1, rng=2)


def test_the_fast_engine_refuses_to_ignore_a_subclass(monkeypatch):
    class Homebody(Person):
        def move(self):
            pass

    class Lockdown(H1N1Model):
        agent_class = Homebody

    with pytest.raises(InputError, match=r"Lockdown changes what agents do.*engine='agents'"):
        Lockdown(engine="fast")
    monkeypatch.setattr(Person, "move", Homebody.move)
    with pytest.raises(InputError, match=r"\(move\)"):
        H1N1Model(engine="fast")


def test_a_subclass_step_is_not_skipped_on_the_fast_engine():
    class Reactive(MBI2Model):
        def step(self):
            if self.infected > 50:
                self.beta = 0
            super().step()

    models = [Reactive(engine=engine, rng=1, duration=30) for engine in ("agents", "fast")]
    for model in models:
        model.run_model()
    assert models[1].beta == 0
    assert models[0].series().equals(models[1].series())


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"vacination": 0.5}, "Did you mean 'vaccination'"),
        ({"beta": 1.5}, "from 0 to 1"),
        ({"beta": float("nan")}, "from 0 to 1"),
        ({"population": 2.5}, "a whole number"),
        ({"population": "2,000"}, "ambiguous"),
        ({"population": 500_000_000}, "limit on this machine"),
        ({"engine": "quick"}, "Unknown engine"),
        ({"rng": -1}, "A seed is"),
        ({"changes": [{"time": 3, "population": 5}]}, "cannot change during a run"),
        ({"changes": [{"beta": 0.1}]}, "needs a time"),
    ],
)
def test_bad_input_is_explained(values, message):
    with pytest.raises(InputError, match=message):
        H1N1Model(**values)


@pytest.mark.parametrize("text", ["0.25", "25%", " 25 % ", "0,25", "1/4", "2.5e-1"])
def test_shares_may_be_written_in_many_ways(text):
    assert H1N1Model.parameters.read({"quarantine": text}).quarantine == 0.25


@given(st.sampled_from(list(MODELS)), st.data(), st.one_of(st.text(max_size=12), st.floats(), st.integers(), st.none()))
def test_any_value_is_accepted_or_explained(name, data, value):
    kind = model_class(name).parameters
    parameter = data.draw(st.sampled_from(list(kind.declarations())))
    try:
        params = kind.read({parameter: value})
    except InputError as error:
        assert len(str(error)) < 400
    else:
        assert params.size >= 1
        assert params.steps >= 0
