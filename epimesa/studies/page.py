"""The report as one page of HTML."""

import base64
import re
from collections.abc import Sequence
from html import escape

import pandas as pd

from epimesa import __version__
from epimesa.analysis.figures.plots import figure_bytes
from epimesa.core.notation import show_number
from epimesa.studies.bench import Bench
from epimesa.studies.claims import FEW, LINEAR, LITTLE, MISMATCH, SIGMAS, Claim, show_tolerance
from epimesa.studies.findings import Finding, Illustration, Remark, ResultTable, Study

UNKNOWN_CAUSE = "None is known. By chance alone, about one claim in 370 misses by three standard errors."
METHOD = (
    "A claim's source is the <b>paper</b> itself, a <b>closed form</b>, or a <b>reference</b>: a separate "
    "implementation of our reading of the rules. The last two test our code, and say nothing of the paper.",
    f"Each ± is {SIGMAS} standard errors: ours, with the published figure's own where it comes from few runs or is "
    "rounded. A figure matches if it lies within that. A claim in words is read as a bound, and is undecided if the "
    f"bound lies within the ±. “Little” and “similar” are within {LITTLE:.0%}, “near zero” within {FEW:.0%} of the "
    f"population, and “linear” is R² above {LINEAR}. The gap between two curves is the area between them, over that "
    "under the second. A claim about a range is judged by its worst case. Runs that die out are counted, unless a "
    "line says otherwise. Figures and tables are named as in each study, and carry no counted verdict.",
)
STYLE = """
body { max-width: 1100px; margin: 2em auto; padding: 0 1em; color: #1d2330; font: 15px/1.45 system-ui, sans-serif }
h2 { margin-top: 2em; border-bottom: 2px solid #dde1e7 } h3 { margin-top: 2em } figure { margin: 1.5em 0 }
img { max-width: 100% } figcaption, small, .undecided { color: #5b6472 }
table { margin: 0.6em 0; border-collapse: collapse }
th, td { padding: 4px 8px; border-bottom: 1px solid #e8eaee; text-align: left; vertical-align: top }
.claims { width: 100% } td + td { white-space: nowrap } .wide { overflow-x: auto } .match { color: #00694c }
.mismatch { background: #fdece4; color: #9c2a0c; font-weight: 600 }
"""


def _anchor(title: str) -> str:
    return re.sub(r"\W+", "-", title.lower())


def heading(name: str, study: Study) -> str:
    links = " · ".join(f'<a href="#{_anchor(title)}">{escape(title)}</a>' for title in study.experiments)
    return f"<h2 id={name}>{name}</h2><p>{escape(study.citation)}</p><p>{links}</p>"


def section(title: str, findings: Sequence[Finding]) -> str:
    parts = [f'<h3 id="{_anchor(title)}">{escape(title)}</h3>']
    for finding in findings:
        if isinstance(finding, Illustration):
            picture = base64.b64encode(figure_bytes(finding.figure, "png")).decode()
            parts.append(_captioned(finding, f'<img alt="" src="data:image/png;base64,{picture}">'))
        elif isinstance(finding, ResultTable):
            parts.append(_captioned(finding, _table(finding)))
        elif isinstance(finding, Remark):
            parts.append(f"<p>{escape(finding.text)}</p>")
    return "\n".join([*parts, _claims([claim for claim in findings if isinstance(claim, Claim)])])


def _captioned(finding: Illustration | ResultTable, content: str) -> str:
    where = finding.where[0].upper() + finding.where[1:]
    return f"<figure><figcaption><b>{escape(where)}.</b> {escape(finding.caption)}</figcaption>{content}</figure>"


def _table(table: ResultTable) -> str:
    columns = list(next(iter(table.rows.values())))
    lines = ["<th>" + "".join(f"<th>{escape(name)}" for name in columns)]
    for label, row in table.rows.items():
        values = (row[name] for name in columns)
        cells = [label, *(show_number(value) if isinstance(value, float) else value for value in values)]
        lines.append("".join(f"<td>{escape(str(cell))}" for cell in cells))
    return "<div class=wide><table><tr>" + "\n<tr>".join(lines) + "</table></div>"


def _claims(claims: Sequence[Claim]) -> str:
    rows = ["<div class=wide><table class=claims><tr><th>Claim<th>Source<th>Where<th>Expected<th>Measured<th>Verdict"]
    for claim in claims:
        cause = f"Likely cause: {claim.cause or UNKNOWN_CAUSE}" if claim.verdict == MISMATCH else ""
        notes = "".join(f"<br><small>{escape(line)}</small>" for line in (claim.note, cause) if line)
        rows.append(
            f"<tr><td>{escape(claim.claim)}{notes}<td>{claim.source}<td>{escape(claim.where)}<td>{claim.published}"
            f"<td>{show_number(claim.measured)} ± {show_tolerance(claim.uncertainty)}"
            f"<td class={claim.verdict}>{claim.verdict}"
        )
    return "\n".join(rows) + "</table></div>"


def whole(counts: pd.DataFrame, sections: Sequence[str], bench: Bench) -> str:
    summary = "".join(
        f"<tr><td>{source}<td>{'<b>all</b>' if study == 'all' else f'<a href=#{study}>{study}</a>'}"
        + "".join(f"<td>{count}" for count in row)
        for (source, study), row in counts.iterrows()
    )
    if bench.quick:
        runs = "A quick check, with fewer runs and smaller grids."
    else:
        runs = "At least the studies' own run counts, unless a caption says otherwise."
    return (
        "<!doctype html><html lang=en><meta charset=utf-8><meta name=viewport content='width=device-width'>"
        f"<title>The studies, rerun</title><style>{STYLE}</style><h1>The studies, rerun</h1>"
        f"<p>epimesa {__version__}, seed {bench.seed}. {runs}</p>{''.join(f'<p>{text}</p>' for text in METHOD)}"
        f"<table><tr><th>Source<th>Study{''.join(f'<th>{verdict}' for verdict in counts.columns)}{summary}</table>"
        + "\n".join(sections)
    )
