"""Chromium against a live server. A test fails if a page logs an error, a CSP violation included."""

from urllib.parse import urlsplit

import pytest
from axe_playwright_python.sync_playwright import Axe
from django.conf import settings
from django.test import Client
from playwright.sync_api import sync_playwright

# The portal's own answers to a form that is not valid or is refused.
EXPECTED_STATUSES = ("status of 400", "status of 409")
SERIOUS = ("serious", "critical")


@pytest.fixture(scope="package")
def browser(chromium):
    with pytest.MonkeyPatch.context() as patch, sync_playwright() as playwright:
        # Playwright keeps an event loop in this thread, which Django would take for async code.
        patch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "true")
        launched = playwright.chromium.launch(executable_path=chromium)
        yield launched
        launched.close()


@pytest.fixture
def visit(live_server, transactional_db, browser):
    """`visit(user, "/today/")` is a Playwright page, signed in as that user (or as nobody), at that path."""
    contexts, errors = [], []

    def note(message):
        if message.type == "error" and not any(status in message.text for status in EXPECTED_STATUSES):
            errors.append(f"{urlsplit(message.location['url']).path}: {message.text}")

    def open_page(user, path="/", *, language="en", width=1440):
        context = browser.new_context(base_url=live_server.url, viewport={"width": width, "height": 900})
        context.set_default_timeout(30_000)
        contexts.append(context)
        cookies = {settings.LANGUAGE_COOKIE_NAME: language}
        if user:
            client = Client()
            client.force_login(user)
            cookies[settings.SESSION_COOKIE_NAME] = client.session.session_key
        context.add_cookies([{"name": k, "value": v, "url": live_server.url} for k, v in cookies.items()])
        page = context.new_page()
        page.on("console", note)
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.goto(path)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert errors == []


@pytest.fixture
def axe():
    """`axe(page)` fails on a serious accessibility violation, or on a page wider than its window."""

    def check(page):
        found = Axe().run(page).response["violations"]
        serious = {v["id"]: [node["html"] for node in v["nodes"]] for v in found if v["impact"] in SERIOUS}
        assert serious == {}
        assert page.evaluate("document.documentElement.scrollWidth <= window.innerWidth")

    return check
