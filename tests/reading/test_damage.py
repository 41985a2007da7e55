from itertools import islice

import pytest

from tools.fuzz import READERS, trials


@pytest.mark.parametrize("reader", READERS)
def test_a_damaged_file_is_read_or_refused(reader):
    outcomes = list(islice(trials(reader, seed=0), 400))
    assert [trial for trial in outcomes if not isinstance(trial[2], str)] == []
    assert {outcome for _, _, outcome in outcomes} == {"read", "refused"}
