import re
from pathlib import Path

from tests.support.command_reference import PAGE, reference

ROOT = Path(__file__).parents[2]
PAGES = {path: path.read_text("utf-8") for path in (*ROOT.glob("README*.md"), *ROOT.glob("docs/*.md"))}


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_command_reference_is_current():
    assert PAGE.read_text("utf-8") == reference(), "run `make docs`"


def test_every_link_leads_somewhere():
    broken = []
    for page, words in PAGES.items():
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", words):
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert broken == []


def test_the_readme_lists_every_page():
    assert [
        page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name})" not in PAGES[ROOT / "README.md"]
    ] == []


def test_every_article_is_mapped_to_tests_that_exist():
    words = PAGES[ROOT / "docs" / "articles.md"]
    named = re.findall(r"`([\w/]+\.py)::(\w+)`", words)
    assert [
        name for file, name in named if f"def {name}(" not in (ROOT / "tests" / file).read_text("utf-8")
    ] == []
    cells = re.findall(r"^\| (\d[^|]*)\|", words, re.M)
    assert {int(entry.partition("(")[0]) for cell in cells for entry in cell.split(",")} == set(range(1, 29))
