"""Rerunning the studies, into one HTML file and a table of claims."""

import base64
import logging
from collections.abc import Sequence
from dataclasses import asdict
from html import escape
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from epimesa import __version__
from epimesa.analysis.plots import figure_bytes
from epimesa.core.errors import Text, unknown_name
from epimesa.core.notation import show_number
from epimesa.files.writing import check_output, write_bytes, write_table
from epimesa.studies import alvarenga, araujo, bitencourt, martin, santos_filho
from epimesa.studies.claims import LINEAR, LITTLE, MISMATCH, SIGMAS, Claim
from epimesa.studies.study import Bench

STUDIES = {
    "alvarenga": alvarenga.STUDY,
    "martin": martin.STUDY,
    "araujo": araujo.STUDY,
    "santos-filho": santos_filho.STUDY,
    "bitencourt": bitencourt.STUDY,
}
COLUMNS = ["study", "claim", "published", "measured", "uncertainty", "verdict"]
UNKNOWN_CAUSE = "None is known. By chance alone, about one claim in 370 misses by three standard errors."
METHOD = (
    f"The uncertainty is {SIGMAS} standard errors: ours, with the published figure's own where it is a mean of few "
    "runs or is rounded. A figure matches if it lies within that. A claim in words is read as a bound: “little” and "
    f"“similar” as within {LITTLE:.0%}, “linear” as R² above {LINEAR}. It is undecided if the bound lies within the "
    "uncertainty. Claims marked “Reference” compare with a separate implementation, where a study has figures only."
)
STYLE = """
body { max-width: 1100px; margin: 2em auto; padding: 0 1em; color: #1d2330; font: 15px/1.45 system-ui, sans-serif }
h2 { margin-top: 2em; border-bottom: 2px solid #dde1e7 } figure { margin: 1.5em 0 } img { max-width: 100% }
figcaption, small { color: #5b6472 } table { width: 100%; margin: 1em 0; border-collapse: collapse }
th, td { padding: 4px 8px; border-bottom: 1px solid #e8eaee; text-align: left; vertical-align: top }
td + td { width: 7em; white-space: nowrap } .match { color: #00694c } .undecided { color: #5b6472 }
.mismatch { background: #fdece4; color: #9c2a0c; font-weight: 600 }
"""


def reproduce_studies(names: Sequence[str] | None, out: Path, bench: Bench) -> pd.DataFrame:
    names = list(dict.fromkeys(name.lower() for name in names or STUDIES))
    for name in set(names) - set(STUDIES):
        raise unknown_name(Text("study"), name, STUDIES)
    for file in ("report.html", "claims.csv"):
        check_output(out / file)
    rows, sections = [], []
    for name in names:
        sections.append(f"<h2 id={name}>{name}</h2><p>{escape(STUDIES[name].citation)}</p>")
        for experiment in STUDIES[name].experiments:
            logging.getLogger("epimesa").info("%s: %s", name, experiment.__name__.replace("_", " "))
            findings = list(experiment(bench))
            claims = [finding for finding in findings if isinstance(finding, Claim)]
            sections += [_figure(*finding) for finding in findings if not isinstance(finding, Claim)]
            sections += [_table(claims)] if claims else []
            rows += [{"study": name, **asdict(claim)} for claim in claims]
    table = pd.DataFrame(rows)[COLUMNS]
    write_table(out / "claims.csv", table)
    write_bytes(out / "report.html", _page(table, sections, bench).encode())
    return table


def tally(claims: pd.DataFrame) -> pd.DataFrame:
    counts = pd.crosstab(claims["study"], claims["verdict"]).reindex(
        columns=["match", "undecided", MISMATCH], fill_value=0
    )
    return counts.loc[claims["study"].unique()]


def _figure(caption: str, figure: Figure) -> str:
    picture = base64.b64encode(figure_bytes(figure, "png")).decode()
    return (
        f'<figure><img alt="" src="data:image/png;base64,{picture}"><figcaption>{escape(caption)}</figcaption></figure>'
    )


def _table(claims: list[Claim]) -> str:
    rows = ["<table><tr><th>Claim<th>Published<th>Measured<th>Uncertainty<th>Verdict"]
    for claim in claims:
        cause = f"<br><small>Likely cause: {escape(claim.cause or UNKNOWN_CAUSE)}</small>" * (claim.verdict == MISMATCH)
        rows.append(
            f"<tr><td>{escape(claim.claim)}{cause}<td>{claim.published}<td>{show_number(claim.measured)}"
            f"<td>± {show_number(float(f'{claim.uncertainty:.2g}'))}<td class={claim.verdict}>{claim.verdict}"
        )
    return "\n".join(rows) + "</table>"


def _page(claims: pd.DataFrame, sections: list[str], bench: Bench) -> str:
    counts = tally(claims)
    summary = "".join(
        f"<tr><td><a href=#{name}>{name}</a>" + "".join(f"<td>{count}" for count in row)
        for name, row in counts.iterrows()
    )
    runs = (
        "A quick check, with fewer runs and smaller grids." if bench.quick else "At least the studies' own run counts."
    )
    return (
        "<!doctype html><html lang=en><meta charset=utf-8><meta name=viewport content='width=device-width'>"
        f"<title>The studies, rerun</title><style>{STYLE}</style><h1>The studies, rerun</h1>"
        f"<p>epimesa {__version__}, seed {bench.seed}. {runs}</p><p>{METHOD}</p>"
        f"<table><tr><th>Study{''.join(f'<th>{verdict}' for verdict in counts.columns)}{summary}</table>"
        + "\n".join(sections)
    )
