"""A project's archive, in the lab and on the command line."""

import io
import json
import zipfile

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epimesa import InputError, load_scenario
from epimesa.files import archive
from tests.dashboard.tabs import Tab
from tests.dashboard.test_projects import AGES, matrix


@pytest.fixture(scope="module")
def tab():
    tab = Tab("")
    tab("upload", role="any file", names=["ages.toml", "matrix.csv"], contents=[AGES.encode(), matrix(4).encode()])
    tab("pin", wanted=True)
    tab.upload("any file", "matrix.csv", matrix(6))
    tab("frame", steps=1)
    tab("set", name="beta", value=0.2)
    return tab


def members(content):
    with zipfile.ZipFile(io.BytesIO(content)) as packed:
        return {name: packed.read(name) for name in packed.namelist()}


def zipped(members, compression=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", compression) as packed:
        for name, content in members.items():
            packed.writestr(name, content)
    return buffer.getvalue()


def with_project(members, **parts):
    return zipped(members | {"project.json": json.dumps(json.loads(members["project.json"]) | parts)})


def test_the_commands_run_it_as_the_lab_did_and_the_lab_opens_all_of_it(tab, cli, write):
    path = write("mine.epimesa", tab.archive())
    assert cli("run", path, "--series", "series.csv").code == 0
    pd.testing.assert_frame_equal(pd.read_csv("series.csv").drop(columns="run"), tab.finish())
    load_scenario(path).save("saved.toml")
    assert load_scenario("saved.toml").files["town_matrix"].read_text() == matrix(6)
    assert Tab("ages", "scenario=opened", start=path).project == tab.project


def test_files_that_come_together_are_not_dropped_in_silence(tab):
    before = dict(tab.project)
    answer = tab("upload", role="any file", names=["mine.epimesa", "matrix.csv"], contents=[tab.archive(), b"1"])
    assert "Open it alone" in answer["error"]
    answer = tab("upload", role="any file", names=["matrix.csv"] * 2, contents=[matrix(n).encode() for n in (2, 3)])
    assert "Rename one of them" in answer["error"]
    assert tab.project == before


def test_the_command_line_warns_of_edits_that_it_leaves_out(tab, cli, write):
    path = write("mine.epimesa", with_project(members(tab.archive()), draft={"name": "a", "text": "# Mine."}))
    assert "were not applied" in cli("describe", path).err


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda held: zipped(held)[:-40], "damaged, or was cut short"),
        (lambda held: zipped({"cases.csv": b"1"}), "not a project"),
        (lambda held: zipped({"project.json": held["project.json"]}), "damaged"),
        (lambda held: zipped({name: b"1" if ".csv" in name else one for name, one in held.items()}), "damaged"),
        (lambda held: zipped(held | {"project.json": b"[" * 100_000}), "damaged"),
        (lambda held: zipped(held, zipfile.ZIP_BZIP2), "damaged"),
        (lambda held: zipped(held | {"zeros": bytes(archive.LARGEST_UNPACKED)}), "up to 500 files and 100 MB"),
        (lambda held: zipped(held | dict.fromkeys(map(str, range(500)), b"")), "up to 500 files and 100 MB"),
        (lambda held: with_project(held, format=2, later=1), "Upgrade epimesa"),
        (lambda held: with_project(held, files={"../up.csv": "0" * 64}), "damaged, at 'files"),
        (lambda held: with_project(held, inputs={"scenario": 'model = "own.py:Mine"'}), "never loads Python"),
        (
            lambda held: with_project(held, inputs={"scenario": 'model = "mbi"\nparameters.network = "/data/own.csv"'}),
            "'own.csv'|needs own.csv",
        ),
    ],
)
def test_a_spoilt_one_gets_a_message_and_leaves_the_open_project(tab, write, spoil, message):
    before, spoilt = dict(tab.project), spoil(members(tab.archive()))
    with pytest.raises(InputError, match=message):
        load_scenario(write("mine.epimesa", spoilt))
    assert any(part in tab.upload("any file", "mine.epimesa", spoilt)["error"] for part in message.split("|"))
    assert tab.project == before


@settings(max_examples=300)
@given(st.data())
def test_one_with_a_wrong_byte_is_read_as_it_was_or_refused(tab, data):
    whole = tab.archive()
    spoilt = bytearray(whole)
    spoilt[data.draw(st.integers(0, len(whole) - 1))] = data.draw(st.integers(0, 255))
    try:
        assert archive.unpacked(bytes(spoilt), "mine") == archive.unpacked(whole, "mine")
    except InputError as error:
        assert str(error).startswith("mine")
