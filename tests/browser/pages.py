"""Finding and working the page's parts."""

from tools.browser import press

# This finds the lab's component. Vue 2 notes it on its element; Vue 3, which newer Solaras use, only in the app's tree.
LAB = """(() => {
  const element = document.querySelector('.epimesa');
  const search = (node) => {
    if (node?.component?.subTree.el === element && node.component.data.screen) return node.component.proxy;
    const children = node?.component ? [node.component.subTree] : node?.children;
    return Array.isArray(children) ? children.map(search).find(Boolean) : undefined;
  };
  return element.__vue__ ?? search(element.closest('[data-v-app]')._vnode);
})()"""
UNNAMED = """() => [...document.querySelectorAll('.epimesa :is(input, select, button)')].filter((one) =>
  !(one.labels.length || one.ariaLabel || one.getAttribute('aria-labelledby') || one.textContent.trim())).length"""
OFF_SCREEN = """() => [...document.querySelectorAll('canvas, .counters li, .buttons, .scrolls > div, .keys, header')]
  .map((one) => one.getBoundingClientRect())
  .filter((box) => box.bottom > innerHeight || box.right > innerWidth || box.height < 10).length"""


def expect(found):
    from playwright import sync_api  # which is installed only where there is a Chromium

    sync_api.expect.set_options(timeout=60_000)
    return sync_api.expect(found)


def slider(page, name):
    return page.locator(f"[data-name={name}] input[type=range]")


def box(page, name):
    return page.locator(f"[data-name={name}] input[type=text]")


def type_in(page, name, text):
    box(page, name).fill(text)
    box(page, name).press("Enter")


def counter(page, name):
    return page.locator(f".counters b[data-name={name}]")


def picture(page, selector=".world canvas"):
    return page.locator(selector).first.evaluate("canvas => canvas.toDataURL()")


def show(page, tab):
    page.get_by_role("tab", name=tab).click()


def download(page, button, folder):
    with page.expect_download() as started:
        press(page, button)
    started.value.save_as(folder / started.value.suggested_filename)
    return folder / started.value.suggested_filename


def upload(page, role, name, content):
    page.locator(f"input[data-role='{role}']").set_input_files(
        {"name": name, "mimeType": "text/plain", "buffer": content.encode()}
    )
