"""Take dashboard.png. Start ``hivabm dashboard``, and give this the address that it prints."""

import io
import shutil
import sys
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

with sync_playwright() as playwright:
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    page = browser.new_page(viewport={"width": 1440, "height": 1340})
    page.set_default_timeout(300_000)
    page.goto(sys.argv[1])
    page.locator("#graph canvas").wait_for()
    steps = page.locator(".v-input__slider", has_text="Render Interval").get_by_role("slider")
    steps.press("PageUp")  # 21 steps at a time
    for year in ("10.5", "21", "31.5"):
        page.get_by_role("button", name="Step").click()
        page.locator('[data-fact="Year"]').get_by_text(year, exact=True).wait_for()
    page.wait_for_timeout(2000)
    picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
picture.quantize(256, Image.Quantize.FASTOCTREE).save(Path(__file__).with_suffix(".png"))
