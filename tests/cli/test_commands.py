import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from epimesa.files.catalogue import MODELS, model_class


def test_run_writes_its_tables_and_a_row_replays(cli, tmp_path):
    settings = ["--set", "vaccination=25%", "--set", "days=10"]
    result = cli("run", "h1n1", *settings, "--runs", 4, "--out", "a.csv", "--series", "s.parquet", "--plot", "p.svg")
    runs, series = pd.read_csv("a.csv"), pd.read_parquet("s.parquet")
    assert result.code == 0
    assert f"{runs['cases'].mean():.4g}" in result.out
    assert list(runs.columns[:3]) == ["run", "seed", "susceptible"]
    assert list(series.query("time == 10")["cases"]) == list(runs["cases"])
    assert "<svg" in (tmp_path / "p.svg").read_text()
    cli("run", "h1n1", *settings, "--seed", runs["seed"][2], "--out", "b.csv")
    assert list(pd.read_csv("b.csv").iloc[0][1:]) == list(runs.iloc[2][1:])


def test_a_saved_figure_names_its_settings(cli, tmp_path):
    cli("run", "h1n1", "--set", "vaccination=25%", "--runs", 4, "--seed", 7, "--plot", "p.svg")
    assert "4 runs, from seed 7. Settings: Vaccination 25%." in (tmp_path / "p.svg").read_text()


def test_scenarios_are_listed_by_study(cli):
    _, _, *groups = (part.splitlines() for part in cli("list").out.split("\n\n"))
    names = {heading.split("  ")[0]: [line.split()[0] for line in lines] for heading, *lines in groups}
    studies = ["alvarenga", "araujo", "bitencourt", "martin", "santos-filho"]
    assert list(names) == [*(f"Scenarios of {study}" for study in studies), "Other scenarios"]
    assert names["Scenarios of bitencourt"] == [f"h1n1-{number}" for number in range(1, 7)]
    assert "boarding-school" in names["Other scenarios"]


@pytest.mark.parametrize("name", MODELS)
def test_every_model_is_listed_described_and_plotted(cli, name):
    assert f"  {name} " in cli("list").out
    described = cli("describe", name).out
    assert all(f"\n{parameter} = " in described for parameter in model_class(name).parameters.declarations())
    assert cli("run", name, "--runs", 2, "--plot", "p.png").code == 0


def test_network_prints_measures_and_says_what_it_read(cli, write):
    result = cli("network", write("ring.csv", "from,to\n1,2\n2,3\n3,4\n4,1\n"), "--plot", "degrees.png")
    assert "4 nodes, 4 undirected links" in result.err
    assert "Diameter 2" in " ".join(result.out.split())
    assert "sampled from" in cli("network", "ring:k=2", "--population", 6000).out


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("rum h1n1", "Did you mean 'run'"),
        ("run latice", "Did you mean 'lattice'"),
        ("run missing.toml", "There is no file"),
        ("run h1n1 --set quarantine=50", "from 0 to 1 (0% to 100%)"),
        ("run h1n1 --set quarantine", "takes name=value"),
        ("run h1n1 --set population=5e8", "limit on this machine"),
        ("run h1n1 --runs 0", "runs must be"),
        ("run h1n1 --runs 1000000 --out kept.csv/runs.csv", "Cannot write"),
        ("run h1n1 --out runs.xlsx", "must end in one of: .csv, .parquet"),
        ("run h1n1 --out kept.csv --series kept.csv", "same name"),
        ("run mbi --set beta=11 --out kept.csv", "cannot pass 1"),
        ("sweep mbi2 --vary beta=3:1:1 --out out", "not a range"),
        ("sweep mbi2 --vary beta=0:1:1e-7 --out out", "the limit is 100,000"),
        ("sweep mbi2 --vary beta=1,2 --outcome case --out out", "Did you mean 'cases'"),
        ("reproduce marten --out out", "Did you mean 'martin'"),
        ("network mixed", "no fixed links"),
        ("surrogate train h1n1 --out net.json", "imitates an SIR model"),
    ],
)
def test_bad_input_gets_one_message_and_loses_nothing(cli, write, command, message):
    kept = write("kept.csv", "precious")
    result = cli(*command.split())
    assert (result.code, result.out) == (2, "")
    assert result.err.startswith("Error: ")
    assert result.err.count("\n") == 1
    assert message in result.err
    assert kept.read_text() == "precious"


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("sys.argv[1:] = ['--help']; main()", {"mesa", "numba", "numpy"}),
        ("sys.argv[1:] = ['list']; main()", {"mesa", "numba", "numpy"}),
        ("from epimesa import H1N1Model, MBIModel, ensemble", {"solara", "matplotlib", "dask", "sklearn"}),
    ],
)
def test_nothing_heavy_is_loaded_early(code, unwanted):
    script = (
        f"import atexit, sys; from epimesa.cli.main import main; atexit.register(lambda: print(*sys.modules)); {code}"
    )
    last_line = subprocess.check_output([sys.executable, "-c", script], text=True, errors="replace").splitlines()[-1]
    assert "epimesa" in last_line.split()
    assert not unwanted & set(last_line.split())


@pytest.mark.skipif(os.name != "posix", reason="Windows reports a closed pipe otherwise")
@pytest.mark.parametrize("command", ["list", "--help", "describe lattice"])
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_reader_that_stops_early_gets_no_complaint(command, unbuffered):
    reading_end, writing_end = os.pipe()
    os.close(reading_end)
    settings = os.environ | {"PYTHONUNBUFFERED": unbuffered}
    arguments = [sys.executable, "-m", "epimesa", *command.split()]
    result = subprocess.run(arguments, stdout=writing_end, stderr=subprocess.PIPE, env=settings, text=True)
    os.close(writing_end)
    assert (result.stderr, result.returncode) == ("", 0)


def test_series_shows_what_it_read_and_its_table_reads_back(cli, write):
    write(
        "totals.csv",
        "Dengue\ndate,note,total_cases\n2024-03-03,,2\n2024-03-10,late,7\n2024-03-24,,30\n2024-03-31,,34\n",
    )
    result = cli("series", "totals.csv", "--out", "new.csv", "--plot", "new.png")
    for part in ("'total_cases' by 'date'", "cumulative", "2024-03-03 to 2024-03-31", "No gaps", "title lines (1)"):
        assert part in result.out
    expected = [
        "date,time,covers,value,kind",
        "2024-03-03,7,7,2",
        "2024-03-10,14,7,5",
        "2024-03-24,28,14,23",
        "2024-03-31,35,7,4",
    ]
    assert Path("new.csv").read_text().replace(",new-cases", "").split() == expected
    assert Path("new.png").read_bytes().startswith(b"\x89PNG")
    assert cli("series", "new.csv", "--out", "again.csv").code == 0
    assert Path("again.csv").read_text() == Path("new.csv").read_text()


def test_network_writes_its_links_with_the_users_names_as_text(cli, write):
    write("trade.csv", "seller,buyer,head\n=A1,Sítio 2,3\nSítio 2,007,1\n=A1,Sítio 2,4\n007,007,1\n")
    result = cli("network", "trade.csv", "--out", "links.csv")
    for part in ("seller and buyer, weighted by head", "2 directed links", "dropped: 1; repeated pairs merged: 1"):
        assert part in result.out
    assert Path("links.csv").read_text("utf-8") == "source,target,weight\n'=A1,Sítio 2,7\nSítio 2,007,1\n"
    assert "2 directed links" in cli("run", "mbi2", "--set", "network=trade.csv:directed=yes").err


@pytest.mark.parametrize("command", ["series", "network"])
def test_showing_a_file_never_writes_over_it(cli, write, command):
    path = write("mine.csv", "day,infected\n1,2\n2,3\n")
    result = cli(command, "mine.csv:decimal=point", "--out", "mine.csv")
    assert (result.code, path.read_text()) == (2, "day,infected\n1,2\n2,3\n")
