"""The project installs, and its several lists of dependencies agree."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import growthkit as gk

ROOT = Path(__file__).parents[1]


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_dependency_lists_agree():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    conda = (ROOT / "environment.yml").read_text()
    assert conda == (ROOT / "binder" / "environment.yml").read_text()
    listed = {line.lstrip(" -") for line in conda.split("dependencies:\n")[1].splitlines()}
    wanted = {*project["dependencies"], *project["optional-dependencies"]["lab"]}
    assert listed == wanted | {"pip", "pip:", "python=3.12"}


def test_importing_and_fitting_load_no_heavy_library():
    code = (
        "import sys, growthkit as gk; gk.fit_growth([1, 2, 3, 4], [5, 8, 9.6, 10]).bse;"
        "print({'matplotlib', 'ipywidgets', 'statsmodels'} & set(sys.modules))"
    )
    assert run(sys.executable, "-c", code).strip() == "set()"


@pytest.mark.parametrize("route", ["folder", "wheel", "git"])
def test_an_installed_copy_fits_a_curve_and_hands_out_lessons_from_another_folder(tmp_path, route):
    if route == "folder":
        assert 'python -m pip install ".[lab]"' in (ROOT / "README.md").read_text("utf-8")
        source = ".[lab]"
    elif route == "wheel":
        run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, ROOT)
        source = next(tmp_path.glob("*.whl"))
    elif shutil.which("git") and (ROOT / ".git").exists():
        # The README's form. Python 3.11's own pip refuses it without "localhost".
        address = ROOT.as_uri().replace("file://", "file://localhost", 1)
        source = f"growthkit[lab] @ git+{address}"
    else:
        pytest.skip("not a git checkout")
    site = tmp_path / "site"
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", site, source, cwd=ROOT)
    code = (
        "import growthkit as gk; data = gk.datasets.load('abalone');"
        "print(round(gk.fit_growth('age', 'length', data=data).params['linf'], 1), gk.__file__)"
    )
    printed = run(
        sys.executable, "-c", code, cwd=tmp_path, env={**os.environ, "PYTHONPATH": str(site)}
    )
    assert printed.startswith(f"126.6 {site}")
    options = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(site)}}
    run(site / "bin" / "growthkit", "lab", "--copy-only", **options)
    assert (tmp_path / "growthkit-lessons" / "00_start_here.ipynb").stat().st_size > 10_000


def test_every_sample_loads_and_is_credited():
    table = gk.datasets.describe()
    assert table.loc["pagellus_simulated", "kind"] == "simulated"
    assert "10.24432/C55C7W" in table.loc["abalone", "source"]
    for name in table.index:
        data = gk.datasets.load(name)
        assert set(data.attrs["units"]) <= set(data.columns)
        assert data.notna().all(axis=None)
    assert gk.datasets.load("mussel_lengths")["count"].sum() == 140
