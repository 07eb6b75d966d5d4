"""Finding things on the page."""


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def setting(page, field):
    return page.locator(f"[name='{field}']")


def figure(page, name):
    return float(page.locator(".figures div", has_text=name).locator("dd").inner_text().split()[0])
