"""What a user does on a page."""

from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "data"


def go(page, screen):
    page.get_by_role("tab", name=screen).click()


def upload(page, zone, name, text):
    file = {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
    page.locator(f"#{zone}-drop input[type=file]").set_input_files(file)


def choose(page, control, option):
    page.locator(f"#{control}").click()
    page.get_by_role("option", name=option, exact=True).click()


def saved(page, button):
    with page.expect_download() as download:
        page.get_by_role("button", name=button).click()
    return Path(download.value.path()).read_text("utf-8")


def expect_nothing_clipped(page):
    fits = """() => [...document.querySelectorAll('html, .card, .stat, header, #sidebar, .ag-cell')]
        .filter(each => each.offsetWidth && !each.matches('[col-id=name], [col-id=sector]'))
        .every(each => each.scrollWidth <= each.clientWidth + 1)
        && [...document.querySelectorAll('.reason')].every(each => each.scrollHeight < each.parentNode.offsetHeight + 2)
    """
    page.wait_for_function(fits, timeout=20_000)
