"""Run the Python in the README and the docs, and check the output that they show."""

import re
import runpy
import sys
import types
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot

import homvar

matplotlib.use("agg")
ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", re.DOTALL)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```python" in p.read_text("utf-8")], ids=lambda p: p.name
)
def test_code_prints_what_the_page_shows(page, capsys, monkeypatch):
    module = types.ModuleType("page")  # A real module, so that its classes can be pickled.
    monkeypatch.setitem(sys.modules, "page", module)
    try:
        for code, shown in BLOCK.findall(page.read_text("utf-8")):
            exec(code, vars(module))
            assert capsys.readouterr().out == shown
    finally:
        pyplot.close("all")


def test_every_block_of_the_readme_is_one_that_runs():
    languages = re.findall(r"^```(\w+)", (ROOT / "README.md").read_text("utf-8"), re.M)
    assert set(languages) == {"python", "text", "sh"}


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(
            r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
        ):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name} links to {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
                assert anchor in [
                    re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings
                ]


def test_the_reference_has_every_public_name():
    listed = re.findall(
        r"^   (?:\w+\.)?(\w+)$", (ROOT / "docs/api.md").read_text("utf-8"), re.MULTILINE
    )
    modules = (homvar, homvar.statistics, homvar.calibrators, homvar.datasets)
    assert set(listed) == {name for module in modules for name in module.__all__} - {
        "datasets"
    }


@pytest.mark.parametrize("study", ["published", "untidy"])
def test_a_study_answers_help_without_running(study, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [study, "--help"])
    monkeypatch.delitem(sys.modules, f"benchmarks.studies.{study}", raising=False)
    with pytest.raises(SystemExit, match="0"):
        runpy.run_module(f"benchmarks.studies.{study}", run_name="__main__", alter_sys=True)
    assert f"python -m benchmarks.studies.{study}" in capsys.readouterr().out
