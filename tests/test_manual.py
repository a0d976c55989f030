"""The manual's links lead somewhere, and its table of keys is what the keys declare."""

import re
from pathlib import Path

import pytest

from rodperc_mpi.study.vocabulary import KEYS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def prose(page):
    return re.sub(r"(?ms)^ *```.*?^ *```", "", page.read_text(encoding="utf-8"))


def targets(page):
    return [target for target in re.findall(r"\]\(([^)\s]+)\)", prose(page)) if "://" not in target]


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def resolves(target, page):
    name, _, anchor = target.partition("#")
    path = page.parent / name if name else page
    return path.exists() and (not anchor or anchor in anchors(path))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_anchors_resolve(page):
    assert [target for target in targets(page) if not resolves(target, page)] == []


def test_the_readme_leads_to_every_page():
    assert set(PAGES[1:]) <= {ROOT / target.partition("#")[0] for target in targets(PAGES[0])}


def test_the_pages_that_the_source_names_exist():
    folders = "rodperc_mpi", "cython_src", "analysis", "benchmarks", "jobscripts", "tests"
    suffixes = ".py", ".pyx", ".pxd", ".h", ".toml", ".sbatch"
    files = [path for folder in folders for path in (ROOT / folder).rglob("*") if path.suffix in suffixes]
    named = {name for path in files for name in re.findall(r"docs/[\w-]+\.md(?:#[\w-]+)?", path.read_text("utf-8"))}
    assert named
    assert [name for name in named if not resolves(name, PAGES[0])] == []


def test_the_table_of_keys_repeats_their_declarations():
    page = (ROOT / "docs/studies.md").read_text(encoding="utf-8")
    section = page.partition("\n## Keys\n")[2].partition("\n## ")[0]
    rows = re.findall(r"(?m)^\| \[`(\w+)`\]\(\S+\) \| (.*) \|$", section)
    assert sorted(name for name, _ in rows) == sorted(KEYS)
    # A key with no flag has no help, so the page has words of its own for it.
    declared = {name: key.help.replace("<", "&lt;") for name, key in KEYS.items() if key.help}
    assert {name: text for name, text in rows if name in declared} == declared
