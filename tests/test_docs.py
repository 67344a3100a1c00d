"""The manual's examples run, its links lead somewhere, and it names the whole interface."""

import re
from pathlib import Path

import pytest
from lessons import printed

import growthkit as gk

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def run_example(page):
    code, namespace = (
        re.search(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)[1],
        {},
    )
    return printed(code, namespace), namespace


def test_the_readme_example():
    assert "1,307 rows" in run_example("README.md")[0]


def test_the_live_figure_example():
    assert "L∞ = " in run_example("docs/teaching.md")[1]["young_only"].caption.value


def test_the_mussel_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, source in [("A1L80412", "mussel_lengths"), ("A1A80412", "mussel_weights")]:
        Path(f"{name}.PRN").write_bytes(
            (ROOT / "growthkit" / "data" / f"{source}.prn").read_bytes()
        )
    season = run_example("docs/mussel.md")[1]["season"]
    assert season.samples.a.iloc[0] == pytest.approx(1.386252e-5)
    assert len(list(Path("results").iterdir())) == 4


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        file = page.parent / target if target else page
        assert file.exists(), target
        assert not anchor or f"# {anchor.replace('-', ' ')}\n" in file.read_text("utf-8").lower()


def test_the_reference_names_everything_public():
    text = (ROOT / "docs" / "reference.md").read_text("utf-8")
    public = {name for name in vars(gk) if not name.startswith("_")} - {"widgets"}
    assert public == set(gk.__all__)
    assert [name for name in public if f"`{name}" not in text] == []
