import pytest

from epimesa.files.shipped import data_file
from epimesa.reading.series.reader import read_series


@pytest.fixture
def read(write):
    """A series from a file's text, and the options after its name."""
    return lambda content, options="": read_series(*data_file(f"{write('seen.csv', content)}{options}"))
