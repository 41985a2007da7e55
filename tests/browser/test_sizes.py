"""Every tab on a phone either way up, a tablet and a laptop, in both languages."""

import pytest

from tests.browser.pages import expect, type_in, upload
from tools.browser import LAPTOP, SIDEWAYS_PHONE, TABLET, UPRIGHT_PHONE, wait_for_step

SIZES = {"upright": UPRIGHT_PHONE, "sideways": SIDEWAYS_PHONE, "tablet": TABLET, "laptop": LAPTOP}
UNCLEAR = "day,farm,new cases,name of the veterinarian who visited\n" + "".join(
    f"{day},{farm},{day},Someone with a long name\n" for day in (1, 2, 3) for farm in "ab"
)
FAULTS = """(least) => {
  const shown = (selector) => [...document.querySelectorAll(selector)].filter((one) => one.checkVisibility());
  const box = (one) => one.getBoundingClientRect();
  const named = (fault, found) => found.map((one) => `${fault}: ${one.outerHTML.slice(0, 90)}`);
  const letters = (text) => parseFloat(getComputedStyle(text).fontSize) * text.getScreenCTM().a;
  const isCutOff = (one) => {
    one.scrollIntoView({ block: "center" });
    const { left, top, width, height } = box(one);
    const hit = document.elementFromPoint(left + width / 2, top + height / 2);
    return !(one.contains(hit) || hit?.contains(one));
  };
  const faults = [
    named("too low", shown("canvas, .sweep-chart .area, .branches").filter((one) => box(one).height < least)),
    named("too wide", shown("header *, main :is(p, li, button, input, select, canvas, table, svg):not(.rows *)")
      .filter((one) => box(one).right > innerWidth + 1 || box(one).left < -1)),
    named("scrolls sideways", shown("main, .view, .panel, .scrolls")
      .filter((one) => one.scrollWidth > one.clientWidth + 1)),
    named("too small", shown(".sweep-chart text, .branches text").filter((one) => letters(one) && letters(one) < 10)),
    named("out of reach", shown("header button, .bar button, .view :is(button, select), canvas").filter(isCutOff)),
  ];
  for (const one of shown("main, main *")) one.scrollTop = 0;
  return faults.flat();
}"""
OUT_OF_SIGHT = """(found) => found.filter((one) => {
  const { left, top, bottom, width } = one.getBoundingClientRect();
  return [top + 3, bottom - 3].some((y) => document.elementFromPoint(left + width / 2, y) !== one);
}).map((one) => one.outerHTML)"""


def open_tab(page, name):
    page.locator(f"[role=tab][id$=-tab-{name}]").click()


def check_each_size(page):
    for name, size in SIZES.items():
        page.set_viewport_size(size)
        assert (name, page.evaluate(FAULTS, 150 if name == "sideways" else 200)) == (name, [])
        assert (name, page.locator(".buttons .chief").evaluate_all(OUT_OF_SIGHT)) == (name, [])


def sweep(page):
    page.locator(".sweep form .chief").click()
    expect(page.locator(".sweep-chart")).to_be_visible()
    expect(page.locator(".sweep form .chief")).to_be_visible()


@pytest.mark.parametrize("locale", ["en-GB", "pt-BR"])
def test_every_tab_is_usable_at_every_size(lab, locale):
    page = lab("influenza-ages?population=600&changes=10:chance=0.04", locale=locale, has_touch=True)
    page.locator(".buttons .chief").click()
    wait_for_step(page, 40)
    page.locator(".buttons button").last.click()
    open_tab(page, "compare")
    page.locator(".compare .chief").click()
    type_in(page, "population", "700")
    expect(page.locator(".compare table")).to_be_visible()
    open_tab(page, "fit")
    upload(page, "observed series", "seen.csv", "day,new cases\n1,3\n2,8\n3,20\n")
    expect(page.locator(".fit canvas")).to_be_visible()
    upload(page, "observed series", "farms.csv", UNCLEAR)
    expect(page.locator(".fit .offers")).to_be_visible()
    open_tab(page, "sweep")
    page.locator(".sweep fieldset").last.locator("input").fill("2")
    sweep(page)
    type_in(page, "population", "800")
    expect(page.locator(".sweep .caution")).to_be_visible()
    for tab in page.get_by_role("tab").all():
        tab.click()
        check_each_size(page)
    open_tab(page, "sweep")
    page.locator(".sweep select").nth(1).select_option("efficacy")
    sweep(page)
    expect(page.locator(".heat-key")).to_be_visible()
    check_each_size(page)
    page.locator(".brand").click()
    expect(page.locator(".projects li")).to_have_count(1)
    check_each_size(page)


@pytest.mark.parametrize(
    ("model", "locale"), [("seir", "en-GB"), ("seir", "pt-BR"), ("brucellosis", "pt-BR"), ("towns", "en-GB")]
)
def test_the_main_sliders_the_first_chart_and_go_share_a_screen(lab, model, locale):
    page = lab(model, locale=locale, has_touch=True)
    sliders = page.locator(".scrolls > div input[type=range]").all()[:4]
    assert len(sliders) >= 3
    for name, size in SIZES.items():
        page.set_viewport_size(size)
        for slider in sliders:
            slider.focus()  # which must not scroll the chart away
        for part in (*sliders, page.locator(".curves canvas").first, page.locator(".buttons .chief")):
            assert (name, part.evaluate_all(OUT_OF_SIGHT)) == (name, [])
    check_each_size(page)
