"""What the page says, in each language."""

import ast
import re
import string
from pathlib import Path

import epimesa
from epimesa.dashboard.wording.language import phrases
from epimesa.files.shipped import shipped_scenarios
from epimesa.models.catalogue import EXAMPLES, MODELS, about, model_class
from tests.dashboard.tabs import Tab


def test_messages_come_in_portuguese():
    answer = Tab("mbi2")("set", language="pt", name="beta", value="-1")
    assert answer["error"] == "beta deve ser um número de 0 a 10.000, não '-1'."


def templates_in(folders):
    for path in (path for folder in folders for path in Path(epimesa.__file__).parent.glob(folder)):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            called = getattr(getattr(node, "func", None), "id", None) or getattr(
                getattr(node, "func", None), "attr", ""
            )
            place = {"InputError": 0, "Text": 0, "Fact": 1, "note": 0, "warn": 0, "refusal": 0, "refusal_at": 1}.get(
                called, 1 if called == "refuse" else None
            )
            if place is not None and isinstance(node.args[place], ast.Constant):
                yield node.args[place].value


def test_everything_that_the_page_shows_has_a_translation():
    web = Path(epimesa.__file__).parent / "dashboard/web"
    pages = "".join(path.read_text(encoding="utf-8") for path in web.rglob("*.*"))
    wanted = set(re.findall(r'\bt\("([^"]+)"', pages))
    wanted |= {content["title"] for content in shipped_scenarios().values() if re.search("[a-z]{3}", content["title"])}
    readers = [
        "files/[fs]*.py",
        "reading/**/*.py",
        "models/*/register.py",
        "models/sir/*.py",
        "models/declared/**/*.py",
        "analysis/inference/*.py",
        "analysis/fitting.py",
        "dashboard/**/*.py",
    ]
    wanted |= set(templates_in(readers)) - set(templates_in(["dashboard/serving/*.py"]))  # those go to the terminal
    for name in MODELS:
        model, text = model_class(name), about(name)
        wanted |= {word for one in model.parameters.declarations().values() for word in (one.label, one.help, one.unit)}
        wanted |= {column.label for column in model.report.columns.values()} | {
            chart.title for chart in model.report.charts
        }
        assert [len(text["pt"][key]) for key in ("rules", "try")] == [len(text["en"][key]) for key in ("rules", "try")]
    for name in EXAMPLES:
        wanted |= {about(name)["source"], *about(name)["en"].values()}
        model = model_class(name)
        wanted |= {word for one in model.parameters.declarations().values() for word in (one.label, one.help, one.unit)}
        wanted |= {column.label for column in model.report.columns.values() if not column.detail}
    known = phrases("pt")
    assert wanted - set(known) == {"", "Doses", "The lab failed: %r"} & wanted

    def fields(template):
        return sorted(str(part[1:]) for part in string.Formatter().parse(template) if part[1])

    assert [english for english, portuguese in known.items() if fields(english) != fields(portuguese)] == []
