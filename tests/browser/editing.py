"""Working the box in which a model's text is written."""

_MIRROR = "document.querySelector('.epimesa .code .CodeMirror')?.CodeMirror"


def write_text(page, text):
    """In place of all that is there, as if pasted. The box keeps the focus, so Ctrl+Enter can follow."""
    page.wait_for_function(f"() => !!{_MIRROR}")
    page.evaluate(f"() => {{ {_MIRROR}.focus(); {_MIRROR}.execCommand('selectAll'); }}")
    page.evaluate(f"text => {_MIRROR}.replaceSelection(text, 'end', 'paste')", text)


def text_in(page):
    return page.evaluate(f"() => {_MIRROR}?.getValue()")


def expect_text(page, text):
    from playwright.sync_api import TimeoutError as PlaywrightTimeoutError  # installed only where there is a Chromium

    try:
        page.wait_for_function(f"text => {_MIRROR}?.getValue() === text", arg=text, timeout=60_000)
    except PlaywrightTimeoutError:
        raise AssertionError(f"The editor holds {text_in(page)!r}, and not {text!r}.") from None


def put_cursor_after(page, words):
    page.wait_for_function(f"() => !!{_MIRROR}")
    page.evaluate(
        f"""words => {{
          const mirror = {_MIRROR};
          mirror.focus();
          mirror.setCursor(mirror.posFromIndex(mirror.getValue().indexOf(words) + words.length));
        }}""",
        words,
    )
