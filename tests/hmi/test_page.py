"""The page in Chromium, on a daemon that guards the simulated lathe."""

import contextlib
import re

from playwright.async_api import async_playwright, expect

from tests.support.common import program, until
from tests.support.daemon import TOKEN, Daemon, cutting_lathe
from tests.support.rig import long_cut, step_load_to

expect.set_options(timeout=15_000)


@contextlib.asynccontextmanager
async def browsing(url):
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=program("chromium"))
        page = await browser.new_page(viewport={"width": 1024, "height": 600})
        errors, requests = [], []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: requests.append(request.url))
        await page.goto(url)
        yield page
        await browser.close()
    assert errors == []
    assert all(request.startswith(url) for request in requests)


async def heights(page, line):
    """Of a line of the chart; higher on the page is a smaller number."""
    path = await page.evaluate(f"document.querySelector('#chart .{line}').getAttribute('d')")
    return [float(y) for y in re.findall(r"[ML][\d.]+ ([\d.]+)", path)]


async def test_it_plots_an_overload_being_throttled_and_released(tmp_path):
    edits = {'id = "rough"': 'id = "<b>rough</b>"'}
    async with (
        cutting_lathe(long_cut()) as front,
        Daemon(tmp_path, front.port, edits=edits) as daemon,
        browsing(daemon.url) as page,
    ):
        summary = page.get_by_role("status")
        await expect(summary).to_have_text("Guarding, at the programmed feed and speed.")
        await expect(page.locator("#context")).to_contain_text("operation <b>rough</b>")
        step_load_to(front.lathe, 1.4, "power_kw", 7)
        await expect(summary).to_contain_text("Feed is down to")
        front.lathe.force_ratio = 1
        await expect(summary).to_contain_text("Guarding")
        load, limit = await heights(page, "load"), await heights(page, "limit")
        assert min(load) < limit[-1] < load[-1]
        assert await page.locator("#chart .acted").get_attribute("d")
        front.lathe.force_ratio = 0
        await expect(page.locator("#cuts")).to_contain_text("feed down to")

        await daemon.stop()
        await expect(summary).to_have_text("The daemon does not answer.")


async def test_it_answers_a_job_and_names_a_bad_field(tmp_path):
    async with Daemon(tmp_path) as daemon, browsing(daemon.url) as page:
        await expect(page.get_by_role("status")).to_contain_text("Not guarding: link cnc")
        await page.get_by_label("End Ø").fill("60,5")
        await page.get_by_role("button", name="Recommend").click()
        await expect(page.locator("#passes tr").last).to_contain_text("60.50")
        await expect(page.locator("#plan-notes")).to_contain_text("force, torque, power, cutting power: from the force")

        await page.get_by_label("End Ø").fill("90")
        await page.get_by_role("button", name="Recommend").click()
        await expect(page.locator("#job-error")).to_contain_text("End Ø (90) must be below Start Ø (80)")
        await expect(page.locator("#plan")).to_be_hidden()


async def test_an_operator_releases_a_hold_with_the_token(tmp_path):
    async with cutting_lathe(long_cut()) as front:
        await front.preset("Mailbox.Hold", True)
        async with Daemon(tmp_path, front.port) as daemon, browsing(daemon.url) as page:
            release = page.get_by_role("button", name="Release the hold")
            await page.get_by_label("Operator token").fill("a guess")
            await release.click()
            await expect(page.locator("#operator-error")).to_have_text("That is not the token.")
            assert front.lathe.plc.mailbox.hold
            await page.get_by_label("Operator token").fill(TOKEN)
            await release.click()
            await until(lambda: not front.lathe.plc.mailbox.hold)
