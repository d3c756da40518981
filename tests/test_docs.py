"""The manual's examples run, its links lead somewhere, and the README and CI agree."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from oofa.catalogue.cell import CellKey
from oofa.catalogue.store import CatalogueFile

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
HERE_DOCUMENT = re.compile(r"^cat > (\S+) <<'END'\n(.*?)^END\n", re.MULTILINE | re.DOTALL)
CITATION = re.compile(r"\b([A-Z][a-zåäö]+|Östergård|McKay),? \(?((?:19|20)\d\d)\b")


def examples(page):
    return re.findall(
        r"^```(sh|python)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL
    )


def run_shell_block(code, oofa):
    """A block holds `oofa` commands, and may write their files with `cat > FILE <<'END'`."""
    for name, content in HERE_DOCUMENT.findall(code):
        Path(name).write_text(content, "utf-8")
    lines = HERE_DOCUMENT.sub("", code).replace("\\\n", "").splitlines()
    for program, *arguments in filter(None, (shlex.split(line, comments=True) for line in lines)):
        outcome = oofa(*arguments)
        assert (program, outcome.status) == ("oofa", 0), (arguments, outcome.err)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda p: p.name)
def test_examples_run_away_from_the_checkout(page, oofa, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if "oofa examples" in page.read_text("utf-8"):
        assert oofa("examples").status == 0
    namespace = {}
    for language, code in examples(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        else:
            run_shell_block(code, oofa)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_the_readme_shows_what_its_first_command_prints(oofa, fresh24, tmp_path):
    shown = re.search(r"^```text\n(.*?)^```", PAGES[0].read_text("utf-8"), re.M | re.S)[1]
    finished = shutil.copy(fresh24, tmp_path)
    assert oofa("enumerate", "--runs", 24, "-o", finished).out == shown


@pytest.mark.parametrize("page", ["README.md", "docs/results.md"])
def test_the_bounds_in_the_manual_are_the_catalogue_s(page):
    bounds = re.findall(r"\| at least ([\d,]+) ", (ROOT / page).read_text("utf-8"))
    assert bounds == [f"{CatalogueFile().read(CellKey(36, m), first=1).count:,}" for m in (6, 7)]


def test_ci_runs_the_test_command_of_the_readme():
    (command,) = (line for line in PAGES[0].read_text("utf-8").splitlines() if "bin/pytest" in line)
    assert command in (ROOT / ".ci" / "run").read_text("utf-8")


def test_every_work_cited_is_among_the_references():
    works = re.findall(
        r"^\| (.*?) \((\d{4})\)", (ROOT / "docs/references.md").read_text("utf-8"), re.M
    )
    unlisted = {
        f"{path.name}: {author} {year}"
        for path in [*PAGES, *(ROOT / "src").rglob("*.py")]
        for author, year in CITATION.findall(path.read_text("utf-8"))
        if not any(author in authors and year == published for authors, published in works)
    }
    assert unlisted == set()
