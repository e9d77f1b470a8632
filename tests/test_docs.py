"""Run the Python in the README and the docs, and check the output that they show."""

import re
import sys
import types
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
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


def test_the_readmes_sketches_run_on_a_frame_with_their_columns():
    rng, row = np.random.default_rng(0), np.arange(96)
    labels = {"arm": "ab", "sex": "ffmm", "line": "ppqq", "gene": "ggggghhhhh"}
    frame = pd.DataFrame({name: np.resize(list(x), 96) for name, x in labels.items()})
    frame = frame.assign(mouse=row % 12, time=row, age=rng.random(96))
    frame["y"] = rng.normal(10 + 2 * (frame.arm == "b"), 0.2)
    names = {"homvar": homvar, "smf": smf, "frame": frame}
    names["groups"] = homvar.datasets.calcium_edetate()
    sketches = re.findall(r"```py\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)
    exec("".join(sketches), names)
    assert names["found"].anova.pairs("arm").letters == {"a": "b", "b": "a"}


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
