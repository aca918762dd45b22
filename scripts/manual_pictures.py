"""`make pictures`: draw the manual's pictures anew. Name pages, such as `tutorial`, to draw only theirs.

Most are written by the commands that a page shows. The rest are drawn here, or photographed in Chromium.
"""

import json
import re
import shutil
import sys
import tempfile
from io import BytesIO
from itertools import pairwise
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, expect, sync_playwright

import meetpass
from meetpass_service.web.pattern import pattern_svg
from tests.deployments import Deployment
from tests.docs.running import blocks, examples_of, run_examples
from tests.web.conftest import CHROMIUMS
from tests.web.steps import card, expect_status, press

ROOT = Path(__file__).parents[1]
DOCS, EXAMPLES = ROOT / "docs", ROOT / "examples"
_COLOURS = "#0b5cad", "#c8500a"


def from_commands(page: Path, folder: Path, url: str) -> None:
    """Keep each picture that the page both writes and shows."""
    shown = re.findall(r"!\[.*?\]\((\S+\.svg)\)", page.read_text())
    if written := [name for name in shown if name in "".join(blocks(page, "sh")).split()]:
        run_examples(examples_of(page), ROOT, folder, lambda: url)
        for name in written:
            shutil.copy(folder / name, DOCS)


def capacity_pattern() -> str:
    scenario = meetpass.load_scenario(EXAMPLES / "published.yaml")
    return pattern_svg(json.dumps(scenario.document()), meetpass.capacity(scenario).model_dump_json(), 1000)


def displib_resources() -> str:
    """A row for each resource of the example, with a bar for each time that a train holds it."""
    problem = json.loads((EXAMPLES / "displib/meet.json").read_text())
    events = meetpass.solve_displib(problem).solution.events
    top = {name: 16 + 34 * row for row, name in enumerate(("east", "loop", "main", "west"))}
    parts = [f'<text x="16" y="{y + 17}">{name}</text>' for name, y in top.items()]
    for time in range(0, 700, 100):
        parts.append(f'<path d="M{70 + time} 10V150" stroke="#ddd"/>')
        parts.append(f'<text x="{70 + time}" y="168" text-anchor="middle">{time} s</text>')
    for train, operations in enumerate(problem["trains"]):
        for start, end in pairwise(event for event in events if event.train == train):
            [use] = operations[start.operation]["resources"]
            x, y, width = 70 + start.time, top[use["resource"]], end.time - start.time
            label = f"train {train}" if width >= 60 else train
            parts.append(f'<rect x="{x}" y="{y}" width="{width}" height="24" fill="{_COLOURS[train]}"/>')
            parts.append(f'<text x="{x + 6}" y="{y + 17}" fill="#fff">{label}</text>')
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" width="750" height="180" font-family="sans-serif" font-size="13">'
        f'<rect width="750" height="180" fill="#fff"/>{"".join(parts)}</svg>\n'
    )


def photograph(page: Page) -> None:
    """Take the steps of docs/live-day.md."""

    def shoot(name: str, height: int) -> None:
        page.mouse.move(0, 0)
        page.evaluate("scrollTo(0, 0)")
        shot = page.screenshot(clip={"x": 0, "y": 0, "width": 1280, "height": height})
        # With a palette, the file is a third of the size.
        Image.open(BytesIO(shot)).quantize(128, Image.Quantize.MAXCOVERAGE).save(DOCS / name, optimize=True)

    for name in "infeasible.json", "junction.yaml":
        job = page.request.post("/v1/jobs", data=(EXAMPLES / name).read_bytes()).json()
        page.request.get(f"/v1/jobs/{job['id']}?wait=60")
    page.goto("/")
    page.get_by_role("button", name="Valley line").click()
    expect(page.get_by_label("Scenario text")).to_have_value(re.compile("Valley line"))
    page.get_by_role("tab", name="Trains").click()
    shoot("editor.png", 735)
    press(page, "Solve")
    expect_status(page, "optimal")
    press(page, "Open as an operating day")
    press(page, "Report…")
    form = card(page, "Report")
    form.get_by_label("Time now", exact=True).fill("06:02")
    form.get_by_role("combobox", name="Train", exact=True).select_option("D-1")
    form.get_by_role("combobox", name="At", exact=True).select_option("INV")
    form.get_by_label("Minutes more", exact=True).fill("13")
    press(page, "Report it")
    expect(card(page, "What to do next")).to_contain_text("Hold D-1 at Glen Loop")
    expect_status(page, re.compile("live", re.IGNORECASE))
    expect(page.locator('.graph[aria-busy="false"] .meet[data-site="GLE"]')).to_be_visible()
    shoot("dispatcher.png", 930)

    page.goto("/#/jobs")
    expect(page.get_by_role("row")).to_have_count(4)
    shoot("jobs.png", 380)


def main(names: list[str]) -> None:
    pages = [DOCS / f"{name}.md" for name in names] or sorted(DOCS.glob("*.md"))
    with tempfile.TemporaryDirectory() as folder, Deployment(Path(folder)) as deployment:
        url = deployment.serve().url
        if DOCS / "live-day.md" in pages:
            expect.set_options(timeout=60_000)
            program = next(filter(None, map(shutil.which, CHROMIUMS)))
            with (
                sync_playwright() as playwright,
                playwright.chromium.launch(executable_path=program, args=["--disable-lcd-text"]) as browser,
            ):
                photograph(browser.new_page(base_url=url, viewport={"width": 1280, "height": 960}))
        for page in pages:
            from_commands(page, Path(folder, page.stem), url)
    for name, draw in ("capacity", capacity_pattern), ("displib", displib_resources):
        if DOCS / f"{name}.md" in pages:
            (DOCS / f"{name}.svg").write_text(draw())


if __name__ == "__main__":
    main(sys.argv[1:])
