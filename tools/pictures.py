"""Retake the README's screenshot and the front page's pictures: python -m tools.pictures"""

import io
from pathlib import Path
from typing import Any

from PIL import Image

from tools.browser import chromium, new_tab, press, serving, visit, wait_for_band, wait_for_step

ROOT = Path(__file__).parents[1]
CARD = (560, 240)
SCENES = {  # the link's query, and the step to stop at
    "h1n1": ("quarantine=0.2", 400),
    "mbi": ("beta=1.05", 85),
    "mbi2": ("network=ba:m=1&population=700&beta=1.5&gamma=0.1&initial_infected=0.02", 6),
    "gillespie": ("network=moore&population=6400&initial_placement=centre&beta=14&gamma=2", 190),
    "brucellosis": ("network=pasture&vaccination=0.05", 20),
    "lattice": ("side=160&max_neighbours=6&initial_immune=0.1&swaps=0.5", 330),
}


def run_until(page: Any, step: int) -> None:
    press(page, "Go")
    wait_for_step(page, step)
    press(page, "Pause")


def save(image: Image.Image, path: Path, colours: int) -> None:
    image.convert("RGB").quantize(colours, Image.Quantize.FASTOCTREE).save(path, optimize=True)


def main() -> None:
    with serving() as server, chromium() as browser:
        page = new_tab(browser)
        for name, (query, step) in SCENES.items():
            run_until(visit(page, f"{server.url}/{name}?{query}"), step)
            world = Image.open(io.BytesIO(page.locator(".world canvas").screenshot()))
            width = int(0.85 * min(world.size))
            height = width * CARD[1] // CARD[0]
            left, top = (world.width - width) // 2, (world.height - height) // 2
            save(
                world.crop((left, top, left + width, top + height)), ROOT / "epimesa/models" / name / "picture.png", 64
            )
        run_until(visit(page, f"{server.url}/seir?changes=40:isolation=0.3#tab=model"), 75)
        wait_for_band(page)
        page.locator(".CodeMirror-scroll").evaluate("code => code.scrollTop = 0.46 * code.scrollHeight")
        page.mouse.move(0, 0)
        page.screenshot(path=ROOT / "docs/lab.png")


if __name__ == "__main__":
    main()
