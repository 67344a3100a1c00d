"""The workbench, its downloads, and reports."""

import hashlib
import html
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from lessons import ends, printed
from numpy.testing import assert_allclose

import growthkit as gk
from growthkit.widgets import workbench
from growthkit.widgets._recipes import METHODS

RESAMPLED = ("Growth curve", "Two-step method", "Length and weight")


def text_of(widget):
    return html.unescape(re.sub("<.*?>", "", widget.value))


def choose(bench, method="Growth curve", **values):
    bench.method.value = method
    for name, value in values.items():
        bench.controls[name].value = value
    bench.button.click()


def upload(bench, name, content):
    bench.data.upload.value = (
        {
            "name": name,
            "type": "",
            "size": len(content),
            "content": memoryview(content),
            "last_modified": pd.Timestamp.now(tz="UTC"),
        },
    )


def assert_empty(bench):
    assert (bench.results.value, bytes(bench.image.value), bench.files) == ("", b"", {})


@pytest.fixture
def bench():
    return workbench()


@pytest.fixture(scope="module")
def survey():
    rng = np.random.default_rng(1)
    age, month = rng.integers(1, 8, 300), rng.choice([3, 6, 9], 300)
    length = 60 * (1 - np.exp(-0.3 * (age + month / 12))) + rng.normal(0, 1, 300)
    columns = {
        "Age (yr)": age,
        "TL_cm": length.round(1),
        "Wt": (0.01 * length**3 * rng.lognormal(0, 0.1, 300)).round(1),
    }
    return pd.DataFrame(
        {**columns, "Sex": rng.choice(["F", "M"], 300), "Year": 2020, "Month": month, "Day": 15}
    )


def test_it_opens_on_a_fitted_sample(bench):
    assert "126.56" in text_of(bench.results)
    assert "uneven scatter" in text_of(bench.results)
    assert set(bench.files) == {
        "estimates.csv",
        "figure.png",
        "figure.svg",
        "report.html",
        "analysis.py",
    }
    assert bench.files["figure.png"].startswith(b"\x89PNG")
    assert b"<svg" in bench.files["figure.svg"]


@pytest.mark.parametrize("method", METHODS)
def test_the_generated_code_gives_the_displayed_numbers(
    bench, survey, method, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    table, settings = (
        survey,
        {
            "linf": "65",
            "key_width": "5",
            "seasonal": False,
            "recruitments": 1,
            "spread": "equal",
            "classes": 3,
        },
    )
    if "SDE" in method or "AR(1)" in method:
        table = gk.datasets.load("rainbow_trout").query("fish == 1")
    if "differ" in method or "Francis" in method:
        table = pd.read_csv(Path(__file__).parents[1] / "individuals" / "data" / "tags_wide.csv")
    if method in ("Growth curve", "Compare groups"):
        settings |= {"correct": True, "month": 3, "hold_t0": "-0,2", "errors": "lognormal"}
    table.to_csv("it's.csv", sep=";", decimal=",", index=False)
    upload(bench, "it's.csv", (tmp_path / "it's.csv").read_bytes())
    bench.method.value = method
    choose(
        bench,
        method,
        **settings,
        **({"limits": "bootstrap", "seed": 7} if method in RESAMPLED else {}),
        **({"limits": "wald"} if METHODS[method].limits and method not in RESAMPLED else {}),
    )
    assert bench.files, text_of(bench.status)

    namespace = {}
    output = printed(bench.files["analysis.py"].decode(), namespace)
    shown = re.sub("<.*?>", " ", bench.results.value.split("<details>")[0].split("<b>Download")[0])
    numbers = re.compile(r"\d+\.?\d*")
    assert numbers.findall(output) == numbers.findall(html.unescape(shown))
    if METHODS[method].limits:
        saved = pd.read_csv(io.BytesIO(bench.files["estimates.csv"]), index_col=0)
        assert_allclose(saved.estimate, namespace["result"].params)
    assert (
        hashlib.sha256((tmp_path / "it's.csv").read_bytes()).hexdigest().encode()
        in bench.files["report.html"]
    )


def test_every_control_clears_the_old_result_and_none_gives_a_raw_error(bench, survey):
    bench.data.pasted.value = survey[:80].to_csv(sep="\t", index=False)
    tried = set()
    for method in METHODS:
        choose(bench, method, correct=True, linf="65", classes=2)
        for name, control in bench.controls.items():
            if control.layout.display == "none" or name in tried:
                continue
            tried.add(name)
            start = control.value
            values = (
                ["x", "1"]
                if isinstance(start, str) and not hasattr(control, "options")
                else ends(control)
            )
            for value in {values[0], values[-1]} - {start}:
                control.value = value
                assert_empty(bench)
                bench.button.click()
                assert bench.files or text_of(bench.status)
                assert not re.search(r"\w+Error:", text_of(bench.status)), (method, name, value)
            control.value = start
    assert tried == set(bench.controls) - {"seed"}


def test_an_ambiguity_is_settled_by_a_control_and_forgotten_with_the_file(bench):
    text = "date,age,length\n" + "".join(
        f"0{i}/04/2020,{i},{50 - 40 / i:.1f}\n" for i in range(1, 8)
    )
    question = bench.data.questions["dayfirst"]
    bench.data.pasted.value = text
    assert "read two ways" in text_of(bench.data.preview)
    assert question.layout.display is None
    assert bench.button.disabled
    assert_empty(bench)
    question.value = True
    choose(bench)
    assert b"dayfirst=True" in bench.files["analysis.py"]
    bench.data.pasted.value = text.replace("2020", "2021")
    assert bench.data.table is None


def test_errors_appear_in_place(bench):
    bench.data.path.value = "nowhere.csv"
    assert "Cannot open" in text_of(bench.data.preview)
    assert_empty(bench)
    bench.data.pasted.value = "age,length\n1,10\n2,20\n3,-99\n4,40\n5,50"
    choose(bench)
    assert "code for a missing value" in text_of(bench.status)
    bench.data.missing.value = "-99, -999"
    choose(bench)
    assert "do not level off" in text_of(bench.status)
    assert_empty(bench)


def test_a_users_text_stays_text_everywhere(bench, survey):
    nasty = "<img src=x>$\\frac{$_'\");import os#"
    data = survey.rename(columns={"TL_cm": nasty, "Sex": "=SUM(A1)"}).replace(
        {"F": "=1+1", "M": "_$\\m$<i>"}
    )
    bench.data.pasted.value = data.to_csv(index=False)
    for method in ("Compare groups", "Condition by group"):
        choose(bench, method, length=nasty, group="=SUM(A1)")
        assert bench.files, text_of(bench.status)
        for page in (
            bench.data.preview.value,
            bench.results.value,
            bench.files["report.html"].decode(),
        ):
            assert "<img src=x" not in page
            assert "$<i>" not in page
        namespace = {}
        assert "_$\\m$<i>" in printed(bench.files["analysis.py"].decode(), namespace)
        assert "os" not in namespace
    lines = bench.files["estimates.csv"].decode("utf-8-sig").splitlines()
    assert [line.split(",")[0] for line in lines] == ["'=SUM(A1)", "'=1+1", "_$\\m$<i>"]


def test_a_report_from_code(fish, tmp_path):
    fit = gk.fit_growth("age", "length", data=fish, fixed={"t0": 0})
    page = gk.report(fit, tmp_path / "r.html", method="bootstrap", rng=5)
    assert page == (tmp_path / "r.html").read_text(encoding="utf-8")
    checksum = hashlib.sha256(
        fish.age.to_numpy().tobytes() + fish.length.to_numpy().tobytes()
    ).hexdigest()
    upper = f"{fit.conf_int(method='bootstrap', rng=5).upper.linf:.5g}"
    for words in (
        checksum,
        upper,
        "rng=5",
        "fixed={'t0': 0.0}",
        f"numpy {np.__version__}",
        "Sahinler",
        "lack of fit",
    ):
        assert words in html.unescape(page)
    assert not re.search(r'(src|href)="(?!data:)', page)
    with pytest.raises(gk.DataError, match="overwrite=True"):
        gk.report(fit, tmp_path / "r.html")
