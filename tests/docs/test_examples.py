"""Every `sh` and `python` block in the README and the docs runs as it stands, and every link leads somewhere."""

import re
import runpy
from pathlib import Path

import pytest

from tests.deployments import Deployment
from tests.docs.running import blocks, examples_of, run_examples
from tests.sampling import draws

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SLOW = draws(
    {
        "punctuality",
        "energy",
        "planning",
        "spreadsheets",
        "results",
        "capacity",
        "stations",
        "blocks",
        "files",
        "recovery",
        "calendars",
    },
    long=set(),
)
"""Pages whose examples only `make test-long` runs."""


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    with Deployment(
        tmp_path_factory.mktemp("service"), concurrency=1, short_job_slots=0, day_slots=0
    ) as deployment:
        yield deployment.serve().url


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if examples_of(page) and page.stem not in SLOW],
    ids=lambda page: page.name,
)
def test_the_examples_run_and_print_what_is_shown(page, request, tmp_path):
    printed = run_examples(examples_of(page), ROOT, tmp_path, lambda: request.getfixturevalue("url"))
    for line in "".join(blocks(page, "text")).splitlines():
        assert line == "..." or without_figures(line) in without_figures(printed)


def without_figures(text):
    """They may differ where a solve ends with no proof."""
    return re.sub(r"\d+([.,]\d+)*", "#", text)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_quoted_files_are_the_examples(page):
    files = [path.read_text() for path in (ROOT / "examples").rglob("*.*")]
    for quoted in blocks(page, "yaml") + blocks(page, "csv"):
        assert any(quoted in text for text in files), quoted


def test_the_tables_of_fields_and_settings_are_current():
    for page, text in runpy.run_path(str(ROOT / "scripts/field_tables.py"))["pages"]().items():
        assert page.read_text() == text, "run `make docs`"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text()):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page_and_only_real_make_targets():
    readme = (ROOT / "README.md").read_text()
    assert {f"docs/{page.name}" for page in PAGES[1:]} <= set(re.findall(r"\]\(([^)#]+)", readme))
    targets = set(re.findall(r"^(\w+):", (ROOT / "Makefile").read_text(), re.MULTILINE))
    assert {"run", "test"} <= set(re.findall(r"(?:^|`)make (\w+)", readme, re.MULTILINE)) <= targets
