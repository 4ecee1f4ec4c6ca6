"""Real headless Chromium, for the tests of the page."""

import io
import shutil
from contextlib import contextmanager

import numpy as np
import pytest
from PIL import Image


@contextmanager
def browser_page(**options):
    """A page whose errors and requests are collected. Skips the test without a browser."""
    pytest.importorskip("viser", reason="the page needs the extra `view`")
    driver = pytest.importorskip("playwright.sync_api", reason="playwright drives the browser")
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("Chromium is not installed")
    with driver.sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program, args=["--enable-unsafe-swiftshader"]
        )
        page = browser.new_page(viewport={"width": 900, "height": 500}, **options)
        page.set_default_timeout(90_000)
        page.errors, page.requested = [], []
        page.on("pageerror", lambda error: page.errors.append(error))
        page.on("request", lambda request: page.requested.append(request.url))
        yield page
        browser.close()


def shows(page, selector, text):
    page.locator(selector, has_text=text).wait_for()


def pixels_of(page, colour):
    """The rows and columns, left of the panel, that have about this colour."""
    shot = page.screenshot(clip={"x": 0, "y": 0, "width": 500, "height": 450})
    picture = np.asarray(Image.open(io.BytesIO(shot)).convert("RGB")) / 255
    return np.argwhere(np.abs(picture - colour).max(axis=2) < 0.08)


def wait_for_colour(page, colour):
    """Wait until the scene has a spot of this colour, and return its middle."""
    # Chromium has no graphics card here, and viser says so over the scene.
    page.add_style_tag(content=".mantine-Notifications-root { display: none }")
    for _ in range(100):
        if len(found := pixels_of(page, colour)) > 20:
            return found.mean(axis=0)
    raise AssertionError(f"nothing of the colour {colour} was drawn")
