"""The docs' examples run, their tables are the code's, and their links lead somewhere."""

import re
import sys
import types
from pathlib import Path

import pytest

from tools import reference

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLES = {
    f"{page.stem}-{number}": code
    for page in PAGES
    for number, code in enumerate(re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL), 1)
}


def run_example(name, monkeypatch):
    module = types.ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", module)
    exec(compile(EXAMPLES[name], name, "exec"), vars(module))
    return module


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_runs(name, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    assert "epimesa" in EXAMPLES[name]
    run_example(name, monkeypatch)


def test_solara_viz_draws_the_space_and_the_plot_and_steps(monkeypatch):
    import ipyvuetify
    import ipywidgets
    import solara

    page = run_example("embedding-5", monkeypatch).page
    _, context = solara.render(solara.AppLayout(children=[page]), handle_error=False)
    assert len(context.find(ipywidgets.Image)) == 2
    context.find(ipyvuetify.Btn, children=["Step"]).widget.click()
    assert page.args[0].steps == 1
    context.find(ipyvuetify.Btn, children=["Reset"]).widget.click()
    context.close()


def test_the_notebooks_widget_answers_its_page():
    from epimesa import Lab

    lab, sent = Lab("h1n1", vaccination=0.25), []
    lab.send = lambda message, buffers: sent.append(message["args"][1])
    lab.vue_request({"id": 1, "action": "resume", "language": "en", "arguments": {}})
    assert sent[0]["state"]["values"]["vaccination"] == 0.25
    assert sent[0]["frame"]["now"]["infected"] == 100
    lab.close()


def test_the_models_pages_hold_the_declared_parameters():
    for path, text in reference.pages().items():
        assert path.read_text(encoding="utf-8") == text, "run: python -m tools.reference"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
