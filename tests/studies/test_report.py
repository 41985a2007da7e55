import html
import re
from pathlib import Path

import pandas as pd
import pytest

from epimesa.studies.report import STUDIES

ROOT = Path(__file__).parents[2]
MANUAL = (ROOT / "docs/studies.md").read_text(encoding="utf-8")
LISTS = {  # each study's own list of its figures and tables
    "alvarenga": "Figures 2.1 to 2.16, 3.1 to 3.16, 4.1 to 4.9, 5.1 to 5.7, 6.1 to 6.14; Tables 2.1, 3.1, 4.1, 4.2",
    "martin": "Figures 1 to 4; Graphs 1 to 10; Tables 1 to 4",
    "araujo": "Figures 1 to 26; Tables 1 to 4",
    "santos-filho": "Figures 1 to 14",
    "bitencourt": "Figures 1 to 21; Tables 1 to 8",
}


def items(text):
    """ "Figures 2.2 to 2.4 and 4.6" as four names."""
    found = []
    for kind, numbers in re.findall(r"(Figure|Graph|Table)s? ((?:[\d.]+| to | and |, )+)", text):
        for chapter, first, last in re.findall(r"(\d+\.)?(\d+)(?: to (?:\d+\.)?(\d+))?", numbers):
            found += [f"{kind} {chapter}{number}" for number in range(int(first), int(last or first) + 1)]
    return found


def sections_of(study):
    """From the manual's map: each figure or table, and the section that it names, if any."""
    rows = re.findall(rf"^\| `{study}` \| (.*?) \| (.*?) \|$", MANUAL.split("## Each figure")[1], re.MULTILINE)
    return [
        (item, None if section.startswith("none: ") else section.strip("*"))
        for text, section in rows
        for item in items(text)
    ]


@pytest.mark.parametrize("study", STUDIES)
def test_the_manual_lists_each_figure_and_table_once(study):
    assert sorted(item for item, _ in sections_of(study)) == sorted(items(LISTS[study]))
    assert {section for _, section in sections_of(study)} <= {None, *STUDIES[study].experiments}


@pytest.mark.slow
def test_every_study_is_reported_in_one_file(cli, tmp_path):
    result = cli("reproduce", "--quick", "--out", "out")
    claims, page = pd.read_csv("out/claims.csv"), (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert list(claims)[:8] == ["study", "claim", "published", "measured", "uncertainty", "verdict", "source", "where"]
    assert list(claims["study"].unique()) == list(STUDIES)
    assert claims.drop(columns="note").notna().all(axis=None)
    assert page.count("Likely cause") == (claims["verdict"] == "mismatch").sum() > 0
    assert page.count("src=") == page.count('src="data:image/png') > 25
    assert claims.query('claim == "MBI\'s residual, susceptible: mean"')["verdict"].item() == "mismatch"

    assert not claims.duplicated(["study", "source", "claim"]).any()
    assert not claims.query("study == 'martin'").duplicated(["published", "measured"]).any()  # rates of one R₀

    for source, own in claims.groupby("source"):
        counts = [(own["verdict"] == verdict).sum() for verdict in ("match", "undecided", "mismatch")]
        assert re.search(r"^{} +all +{} +{} +{}$".format(source, *counts), result.out, re.MULTILINE)
        in_manual = re.search(rf"^\| `{source}` \|.*?\| (\d+) \|", MANUAL, re.MULTILINE)
        assert int(in_manual[1]) == len(own)

    sections = dict(re.findall(r"<h3[^>]*>(.*?)</h3>(.*?)(?=<h[23]|\Z)", html.unescape(page), re.DOTALL))
    for study in STUDIES:
        shown = [(item, section) for item, section in sections_of(study) if section]
        assert [item for item, section in shown if item not in items(sections[section])] == []
