"""Rerunning the studies, into one HTML file and a table of claims."""

import logging
from collections.abc import Sequence
from contextlib import closing
from dataclasses import asdict
from itertools import chain
from pathlib import Path

import pandas as pd

from epimesa.analysis.runs.workers import Processes, worker_count
from epimesa.core.errors import Text, unknown_name
from epimesa.files.writing import check_output, write_bytes, write_table
from epimesa.studies import alvarenga, araujo, bitencourt, martin, page, santos_filho
from epimesa.studies.bench import Bench
from epimesa.studies.claims import SOURCES, VERDICTS, Claim

STUDIES = {
    "alvarenga": alvarenga.STUDY,
    "martin": martin.STUDY,
    "araujo": araujo.STUDY,
    "santos-filho": santos_filho.STUDY,
    "bitencourt": bitencourt.STUDY,
}
COLUMNS = ["study", "claim", "published", "measured", "uncertainty", "verdict", "source", "where", "note"]
Part = tuple[str, list[dict[str, object]]]  # a study's HTML, and its claims


def reproduce_studies(names: Sequence[str] | None, out: Path, bench: Bench) -> pd.DataFrame:
    names = list(dict.fromkeys(name.lower() for name in names or STUDIES))
    for name in set(names) - set(STUDIES):
        raise unknown_name(Text("study"), name, STUDIES)
    for file in ("report.html", "claims.csv"):
        check_output(out / file)
    sections, rows = zip(*_each_study(names, bench), strict=True)
    table = pd.DataFrame(chain(*rows))[COLUMNS]
    write_table(out / "claims.csv", table)
    write_bytes(out / "report.html", page.whole(tally(table), sections, bench).encode())
    return table


def _each_study(names: list[str], bench: Bench) -> list[Part]:
    """A quick report is mostly Python and drawing, which threads cannot share, so it uses processes.

    Two are enough, since Alvarenga's study is half of the work.
    """
    if not bench.quick or min(len(names), worker_count(bench.workers)) < 2:
        return [_rerun(name, bench) for name in names]
    logging.getLogger("epimesa").info("Rerunning %s", ", ".join(names))
    with closing(Processes([], 2)) as processes:
        futures = [processes.pool.submit(_rerun, name, bench) for name in names]
        return [processes.wait_for(future) for future in futures]


def _rerun(name: str, bench: Bench) -> Part:
    rows = []
    sections = [page.heading(name, STUDIES[name])]
    for title, experiment in STUDIES[name].experiments.items():
        logging.getLogger("epimesa").info("%s: %s", name, title)
        findings = list(experiment(bench))
        sections.append(page.section(title, findings))
        rows += [{"study": name, **asdict(claim)} for claim in findings if isinstance(claim, Claim)]
    return "\n".join(sections), rows


def tally(claims: pd.DataFrame) -> pd.DataFrame:
    """Verdicts by source and study. Sources are never added up: only the papers' are the studies' own claims."""
    rows = {}
    for source in SOURCES:
        own = claims[claims["source"] == source]
        groups = {study: own[own["study"] == study] for study in own["study"].unique()}
        if len(groups) > 1:
            groups["all"] = own
        for study, group in groups.items():
            rows[source, study] = {verdict: int((group["verdict"] == verdict).sum()) for verdict in VERDICTS}
    return pd.DataFrame.from_dict(rows, orient="index")
