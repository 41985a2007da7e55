from concurrent.futures import ThreadPoolExecutor

from pandas.testing import assert_frame_equal

from epimesa import equations
from tests.modelfile.random_models import model_of

STIFF = {
    "states": ["a", "b", "c"],
    "transitions": [{"from": "a", "to": "b", "rate": 0.1}, {"from": "b", "to": "c", "rate": 1000}],
}


def test_equations_are_solved_in_several_threads_at_once():
    """As the lab does, for a band and a figure. An older SciPy's LSODA holds one problem at a time."""
    targets = ["mbi", model_of(STIFF)] * 8
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(equations, targets))
    for target, table in zip(targets, together, strict=True):
        assert_frame_equal(table, equations(target), check_exact=True)
