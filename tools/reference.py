"""Write each model's parameters and columns into its page, from the declarations: python -m tools.reference"""

import re
from pathlib import Path

from epimesa.files.catalogue import MODELS, model_class

FOLDER = Path(__file__).parents[1] / "docs" / "models"
SECTION = re.compile(r"(?<=## Parameters\n).*?(?=\n## )", re.DOTALL)


def section(name: str) -> str:
    model = model_class(name)
    lines = ["", "Those marked * may change during a run.", "", "| name | default | meaning |", "|---|---|---|"]
    for key, declared in model.parameters.declarations().items():
        value = declared.default
        default = "" if value is None else f"{value:.5g}" if isinstance(value, float) else str(value).lower()
        unit = f" {declared.unit}" * bool(declared.unit and default)
        choices = f" Takes {declared.allowed}." * bool(declared.choices)
        lines.append(f"| `{key}`{' *' * declared.live} | {default}{unit} | {declared.help}{choices} |")
    report = model.report
    others = [name for name in report.columns if name not in report.every_series]
    series, outcomes = (", ".join(f"`{name}`" for name in names) for names in (report.every_series, others))
    return "\n".join([*lines, "", f"Series: {series}.", "", f"Outcomes: their final values, {outcomes}.", ""])


def pages() -> dict[Path, str]:
    paths = {name: FOLDER / f"{name}.md" for name in MODELS}
    return {path: SECTION.sub(section(name), path.read_text(encoding="utf-8"), 1) for name, path in paths.items()}


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, encoding="utf-8", newline="\n")
