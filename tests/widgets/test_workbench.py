"""The workbench's form, and the code that it writes."""

import hashlib
import html
import io
import re
from pathlib import Path

import pandas as pd
import pytest
from form import (
    assert_empty,
    choose,
    estimates,
    keep,
    offered,
    paste,
    read_workbook,
    rerun,
    text_of,
    upload,
)
from lessons import ends
from survey import AGE, LENGTH, TYPO, save_workbook, survey, tagging_sheet

import growthkit as gk
from growthkit.widgets import workbench
from growthkit.widgets._analysis.catalogue import LABELS, METHODS
from growthkit.widgets._analysis.guessing import guess_columns
from growthkit.widgets._workbench.glance import stray_rows

TAGS = Path(__file__).parents[1] / "individuals" / "data"
RESAMPLED = ("Growth curve", "Two-step method", "Length and weight")
SETTINGS = {"linf": "600", "key_width": "50", "seasonal": False, "recruitments": 1, "classes": 2}


def table_for(method):
    if "SDE" in method or "AR(1)" in method:
        return gk.datasets.load("rainbow_trout").query("fish == 1")
    if "random L∞" in method or "Francis" in method:
        return pd.read_csv(TAGS / "tags_wide.csv")
    return survey().drop(TYPO)[:160]


def test_it_opens_on_a_fitted_sample():
    bench = workbench()
    assert "126.56" in text_of(bench.view.summary)
    assert "uneven scatter" in text_of(bench.view.checks)
    assert 'alt="Residuals"' in bench.view.checks.value
    assert bytes(bench.sketch.value).startswith(b"\x89PNG")
    assert bench.form.more.selected_index is None


@pytest.mark.parametrize("method", METHODS)
def test_the_generated_code_gives_the_downloads_again(bench, method, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    settings = SETTINGS | {"spread": "equal"}
    if method in ("Growth curve", "Compare groups"):
        settings |= {"correct": True, "month": 3, "hold_t0": "-0,2", "errors": "lognormal"}
    if method == "Covariates and random effects":
        settings |= {"random": "Caught on", "covariate": "Sex", "covariate_2": "Site"}
    table = table_for(method)
    if method == "Growth curve":  # with its date in three columns
        day = table.pop("Caught on").dt
        table = table.assign(Year=day.year, Month=day.month, Day=day.day)
    table.to_csv("it's.csv", sep=";", decimal=",", index=False)
    upload(bench, "it's.csv", content := Path("it's.csv").read_bytes())
    bench.form.method.value = method
    if METHODS[method].limits:
        settings |= {"limits": "bootstrap" if method in RESAMPLED else "wald", "seed": "7"}
    choose(bench, method, **settings)
    assert bench.files, text_of(bench.status)

    namespace, numbers = rerun(bench), re.compile(r"\d+\.?\d*")
    shown = html.unescape(re.sub("<.*?>", " ", bench.view.summary.value))
    # The form puts warnings above the summary's title, and the code sends them to stderr.
    shown = shown[shown.index(namespace["printed"].splitlines()[0]) :]
    shown = shown.replace(f"“{LABELS['limits']}”", "")  # the form's name for a menu
    assert numbers.findall(namespace["printed"]) == numbers.findall(shown)
    cells = re.findall(r"<t[dh] [^>]*>([a-z]+(?:_[a-z]+)+|linf|se)<", bench.view.summary.value)
    explained = re.findall(r"<tr><td [^>]*>([^<]*)", bench.view.names.value)
    assert set(cells) - {"von_bertalanffy"} <= set(explained)
    assert hashlib.sha256(content).hexdigest().encode() in bench.files["report.html"]
    saved = pd.read_csv(io.BytesIO(bench.files["estimates.csv"]))
    wanted = ["Estimate", "Standard error", "Lower 95% limit", "Upper 95% limit", "n"]
    assert saved[wanted[:: 4 if method == "ELEFAN" else 1]].notna().any().all()
    if METHODS[method].limits:  # each saved estimate is the result's, to the digits that it has
        cells = estimates(pd.read_csv(io.BytesIO(bench.files["estimates.csv"]), dtype=str)).Estimate
        for cell, estimate in zip(cells, namespace["result"].params, strict=True):
            assert float(cell) == round(estimate, len(cell.partition(".")[2]))


def test_chosen_rows_and_groups_are_in_the_code_and_the_report(bench, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bench.data.path.value = save_workbook(Path("survey.xlsx")).name
    bench.rows.leave_out.value = f"{TYPO}, 100 - 102"
    keep(bench, "Sex", ["F", "M", None])
    keep(bench, "Caught on", high="2020-06-15")
    keep(bench, AGE, low="2")
    bench.view.look["x_label"].value = "Age"
    choose(bench, "Compare groups", by="Site")
    fish = survey().drop([TYPO, 100, 101, 102])
    fish = fish[(fish.Sex != "U") & (fish["Caught on"].dt.month < 9) & (fish[AGE] > 1)]
    assert rerun(bench)["data"].index.equals(fish.index)
    saved = pd.read_csv(io.BytesIO(bench.files["estimates.csv"]))
    counts = saved.groupby(["Group", "Sex"]).n.first()
    assert counts.to_dict() == fish.groupby(["Site", "Sex"]).size().to_dict()
    for words in (
        "Rows left out by number: 42, 100, 101 and 102",
        f"Sex was F, M or empty, and Caught on was 2020-06-15 or earlier, and {AGE} was 2 or more",
        "Each value of Site was analysed separately",
    ):
        assert words.encode() in bench.files["report.html"]
    assert "4 records were excluded on inspection" in text_of(bench.view.paper)
    assert "102" not in text_of(bench.view.paper)


@pytest.mark.parametrize("recaptured", [0.05, 0.6])
@pytest.mark.parametrize("tag", ["Code", "PIT", "Mark no.", None])
@pytest.mark.parametrize("number", ["Fish", "Fish no", "ID"])
def test_a_tag_is_known_by_its_values_and_a_daily_number_is_no_tag(blind, number, tag, recaptured):
    sheet = tagging_sheet(recaptured).rename(columns={"Fish": number, "Code": tag or "gone"})
    paste(blind, sheet.drop(columns="gone", errors="ignore"))
    assert blind.form.chosen["individual"] == tag
    assert blind.form.method.value == ("Mark–recapture, random L∞" if tag else "Length and weight")


def test_the_tab_follows_the_work(blind):
    paste(blind, survey().drop(TYPO))
    assert blind.tabs.titles[blind.tabs.selected_index] == "Data"
    choose(blind, "Compare groups")
    assert blind.tabs.titles[blind.tabs.selected_index] == "Result"
    assert "grow differently" in text_of(blind.view.findings)
    assert "<table" not in blind.view.findings.value and "L∞ (mm)" in blind.view.table.value
    upload(blind, "empty.csv", b" ")
    assert blind.tabs.titles[blind.tabs.selected_index] == "Data"
    assert blind.button.disabled and not blind.kept.value and not blind.view.table.value


def test_a_prior_from_the_form_is_in_the_code_and_the_report(bench, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    paste(bench, survey().drop(TYPO))
    choose(bench, "Growth curve", prior_linf="520")
    assert "prior SD of L∞" in text_of(bench.status) and not bench.files
    choose(bench, "Growth curve", prior_linf="520", prior_linf_sd="60", seed="7")
    assert "normal with mean 520 and SD 60" in text_of(bench.view.paper)
    assert rerun(bench)["result"].effective_draws >= 2000


def test_covariates_from_the_form_give_the_fit_that_python_gives(bench, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fish = survey().drop(TYPO).dropna().assign(Lake=lambda d: d.index % 8)
    paste(bench, fish)
    method = "Covariates and random effects"
    choose(bench, method, random="Lake", covariate="Sex", acts_on=("linf",), varying=("k",))
    direct = gk.fit_mixed(
        AGE, LENGTH, data=fish, effects={"linf": "Sex"}, random="Lake", varying="k"
    )
    assert rerun(bench)["result"].params.to_dict() == pytest.approx(direct.params.to_dict())
    assert "L∞ falls" in text_of(bench.view.summary)


def test_an_infinite_label_does_not_break_the_code(bench, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    paste(bench, survey().drop(TYPO)[:120].assign(Site=[147.3251, float("inf")] * 60))
    choose(bench, by="Site", limits="wald")
    assert list(rerun(bench)["result"]) == [147.3251, float("inf")]


def test_tags_given_as_increments(blind):
    paste(blind, pd.read_csv(TAGS / "tags_increments.csv"))
    columns = {"time": "days", "length": "start", "length_2": "increment"}
    choose(blind, "Mark–recapture, random L∞", increment=True, limits="wald", **columns)
    assert (
        b"fit_individuals('days', 'start', data=data, increment='increment')"
        in (blind.files["analysis.py"])
    )
    assert "Warning" not in text_of(blind.view.summary)


def test_the_names_in_a_summary_are_explained_and_a_groups_label_is_not(blind):
    fish = survey().drop(TYPO)[:240]
    paste(blind, fish.assign(Sex=["a", "b", "z"] * 80))
    choose(blind, "Compare groups", group="Sex")
    explained = re.findall(r"<tr><td [^>]*>([^<]*)", blind.view.names.value)
    assert {"linf", "k", "t0", "p_adjusted", "p_overlap", "p_robust"} <= set(explained)
    assert not {"a", "b", "z", "second"} & set(explained)


def test_a_group_that_fails_is_named_and_does_not_stop_the_rest(blind):
    paste(blind, survey().drop(TYPO).assign(Site=lambda d: d.Site.where(d[AGE] > 1, "Nursery")))
    choose(blind, by="Site")
    assert "There is no fit for Nursery" in text_of(blind.view.summary)
    assert "No fit could be made for Nursery" in text_of(blind.view.paper)
    assert b"for group in ['North', 'South']" in blind.files["analysis.py"]


def test_a_slip_is_named_by_its_row_in_the_spreadsheet_and_can_be_left_out(blind, tmp_path):
    upload(blind, "s.xlsx", save_workbook(tmp_path / "s.xlsx").read_bytes())
    assert stray_rows(blind.data.table[AGE], blind.data.table[LENGTH]) == [TYPO]
    assert stray_rows(survey().drop(TYPO)[AGE], survey().drop(TYPO)[LENGTH]) == []
    fish = survey().drop(TYPO).reset_index(drop=True).astype({LENGTH: object})
    fish.loc[40, LENGTH] = "4o5"
    paste(blind, fish)
    choose(blind)
    assert "in row 42 ('4o5')" in text_of(blind.status)
    assert "“leave out rows”" in text_of(blind.status)
    blind.rows.leave_out.value = "42"
    assert "4o5" in text_of(blind.kept)
    keep(blind, LENGTH, low="200")
    choose(blind)
    assert b"pd.to_numeric" in blind.files["analysis.py"]
    assert "type 200 in the box “shortest kept by the gear”" in text_of(blind.view.summary)


@pytest.mark.parametrize(
    ("rows", "words"),
    [("x", "not a row's number"), ("1", "numbered from 2 to 31"), ("2-31", "No rows")],
)
def test_rows_that_cannot_be_left_out(blind, rows, words):
    paste(blind, survey()[:30])
    blind.rows.leave_out.value = rows
    assert words in text_of(blind.kept)
    blind.button.click()
    assert words in text_of(blind.status)
    assert_empty(blind)


def test_every_control_clears_the_old_result_and_none_gives_a_raw_error(blind):
    tried, controls = set(), blind.form.controls
    for method in METHODS:
        paste(blind, table_for(method)[:80])
        for name, value in (SETTINGS | {"correct": method == "Growth curve"}).items():
            controls[name].value = value
        blind.form.method.value = method
        if METHODS[method].limits:
            controls["limits"].value = "wald"
        for name, control in controls.items():
            if control.layout.display == "none" or name in tried:
                continue
            tried.add(name)
            start, typed = control.value, hasattr(control, "placeholder")
            values = ["x", "inf", "1"] if typed else [ends(control)[0], ends(control)[-1]]
            for value in set(values) - {start}:
                control.value = value
                assert_empty(blind)
                blind.button.click()
                said = text_of(blind.status) + text_of(blind.view.summary)
                assert said or blind.button.disabled
                assert not re.search(r"\w+Error:|gk\.|\w\(\)", said), (method, name, value, said)
            control.value = start
            blind.form.method.value = method
    assert tried == set(controls) - {"seed", "labels", "counted"}


@pytest.mark.parametrize(
    ("headings", "expected"),
    [
        (
            "Stage|Age reader|Otolith age (yr)|Otolith length|Fork length (mm)|Gonad wt|Wt [g]",
            {"age": 2, "length": 4, "weight": 6},
        ),
        (
            "FishID|AgeYears|TLmm|TotalLength_mm|Sex code",
            {"individual": 0, "age": 1, "length": 3, "group": 4},
        ),
        ("Average|final_age|FL_cm|Catch date", {"age": 1, "length": 2, "date": 3}),
        ("Age|Final length", {"age": 0, "length": 1}),
        ("Date|TL (cm)|No. of fish", {"date": 0, "length": 1, "count": 2}),
        ("upper_edge|freq", {"length": 0, "count": 1}),
        ("t1|l1|t2|l2", {"time": 0, "length": 1, "time_2": 2, "length_2": 3}),
        (
            "Length at recapture|Length at release|Days at liberty",
            {"length_2": 0, "length": 1, "time": 2},
        ),
    ],
)
def test_headings_are_guessed(headings, expected):
    names = headings.split("|")
    guessed = guess_columns(pd.DataFrame(1, range(3), names))
    assert {role: names.index(name) for role, name in guessed.items() if name} == expected


@pytest.mark.parametrize(
    ("sample", "first", "absent"),
    [
        ("abalone", "Growth curve", "Mark–recapture (SDE)"),
        ("rainbow_trout", "Mark–recapture (SDE)", "Length and weight"),
        ("mussel_lengths", "Size classes", "Growth curve"),
        ("mussel_weights", "Length and weight", "Size classes by date"),
    ],
)
def test_the_methods_offered_suit_the_table(bench, sample, first, absent):
    bench.data.sample.value = sample
    assert (bench.form.method.value, absent in offered(bench)) == (first, False)
    assert bytes(bench.sketch.value).startswith(b"\x89PNG")


def test_counts_are_used_or_refused_and_never_passed_over(blind):
    upload(blind, "wide.csv", (TAGS.parents[1] / "files/data/headers_months.csv").read_bytes())
    assert offered(blind) == ["Growth from lengths alone", "ELEFAN", "Size classes by date"]
    means = survey().drop(TYPO).groupby(AGE)[LENGTH].agg(length="mean", n="size").reset_index()
    paste(blind, means)
    choose(blind)
    assert b"weights='n'" in blind.files["analysis.py"]
    choose(blind, "Two-step method")
    assert "cannot use the counts in 'n'" in text_of(blind.status)
    assert guess_columns(means.assign(n=range(10)))["count"] is None


def tag_sheet():
    tags = pd.read_csv(TAGS / "tags_wide.csv")
    one, two = (
        pd.Timestamp("2020") + pd.to_timedelta((365 * tags[t]).round(), "D") for t in ("t1", "t2")
    )
    columns = {"Tag": range(len(tags)), "Age": tags.t1 // 1, "Release date": one}
    columns |= {"Release length (mm)": tags.l1, "Recapture length (mm)": tags.l2}
    return pd.DataFrame(columns | {"Date caught": two, "Days at liberty": (two - one).dt.days})


@pytest.mark.parametrize(
    ("layout", "times", "rate"),
    [
        ("dates", "['Release date', 'Date caught']", "K (per year)"),
        ("liberty", "'Days at liberty'", "K (per day)"),
        ("captures", "'Date'", "K (per year)"),
        ("tags_long", "'t'", "K,"),
        ("back_calculated_wide", str(list(range(1, 11))), "K,"),
    ],
)
def test_tag_sheets_fit_as_they_are_guessed(blind, layout, times, rate):
    sheet = tag_sheet()
    captures = (
        sheet[["Tag", "Age", date, length]].set_axis(
            ["PITnumber", "Age", "Date", "FL (mm)"], axis=1
        )
        for date, length in [("Release date", sheet.columns[3]), ("Date caught", sheet.columns[4])]
    )
    tables = {"dates": sheet.iloc[:, :-1], "liberty": sheet, "captures": pd.concat(captures)}
    paste(blind, tables[layout] if layout in tables else pd.read_csv(TAGS / f"{layout}.csv"))
    assert blind.form.method.value == "Mark–recapture, random L∞"
    choose(blind, "Mark–recapture (Francis)")
    assert blind.files, text_of(blind.status)
    assert f"fit_francis({times}," in blind.files["analysis.py"].decode()
    assert rate in blind.files["estimates.csv"].decode()
    assert layout not in tables or "L∞ (mm)" in blind.files["estimates.csv"].decode()


def test_length_and_weight_start_on_logs(blind):
    blind.data.sample.value = "mussel_weights"
    blind.button.click()
    assert "by logarithms" in text_of(blind.view.summary)


def test_it_asks_whether_an_edge_is_a_middle(blind):
    paste(blind, gk.datasets.load("mussel_lengths").rename(columns={"length": "upper_edge"}))
    choose(blind, "Size classes", classes=1)
    assert "the middle of its class, or an edge?" in text_of(blind.status)
    choose(blind, "Size classes", labels="upper")
    assert b"labels='upper'" in blind.files["analysis.py"]


@pytest.mark.parametrize("change", ["file", "sheet", "sample"])
def test_no_choice_outlives_its_table(blind, change, tmp_path):
    upload(blind, "s.xlsx", content := save_workbook(tmp_path / "s.xlsx").read_bytes())
    keep(blind, "Site", ["North"])
    blind.rows.leave_out.value = blind.view.look["y_label"].value = "42"
    choose(blind, hold_linf="430", errors="lognormal", limits="robust", by="Sex", correct=True)
    assert "fix L∞ at 430" in blind.form.more.get_title(0)
    if change == "file":
        upload(blind, "s.xlsx", content)
    elif change == "sheet":
        blind.data.questions["sheet"].value = "Pilot"
    else:
        blind.data.sample.value = "abalone"
    assert_empty(blind)
    blind.button.click()
    code = blind.files["analysis.py"].decode()
    assert not re.search("fixed|lognormal|robust|North|drop|group|correct|label", code), code


def test_reading_a_table_again_keeps_the_choices(blind):
    fish = survey().drop(TYPO)
    fish.loc[4, LENGTH] = -99
    paste(blind, fish)
    keep(blind, "Site", ["North"])
    choose(blind, errors="lognormal")
    assert "in the box “missing-value codes”" in text_of(blind.status)
    blind.data.missing.value = "-99, -999"
    blind.button.click()
    assert re.search(b"(?s)missing=.*North.*lognormal", blind.files["analysis.py"])


def test_an_ambiguity_is_settled_by_a_control_and_forgotten_with_the_file(blind):
    text = "date,age,length\n" + "".join(
        f"0{i}/04/2020,{i},{50 - 40 / i:.1f}\n" for i in range(1, 8)
    )
    question = blind.data.questions["dayfirst"]
    blind.data.pasted.value = text
    assert "read two ways" in text_of(blind.data.preview)
    assert (question.layout.display, blind.choices.layout.display) == (None, "none")
    assert_empty(blind)
    question.value = True
    choose(blind)
    assert b"dayfirst=True" in blind.files["analysis.py"]
    blind.data.pasted.value = text.replace("2020", "2021")
    assert blind.data.table is None


def test_errors_appear_in_place(blind):
    blind.data.path.value = "nowhere.csv"
    assert "Cannot open" in text_of(blind.data.preview)
    assert_empty(blind)
    blind.data.pasted.value = "age,length\n1,10\n2,20\n4,40\n5,50"
    choose(blind)
    assert "do not level off" in text_of(blind.status)
    assert "the box “fix L∞ at”" in text_of(blind.status)
    assert_empty(blind)


@pytest.mark.parametrize(
    ("method", "more"), [("Compare groups", set()), ("Condition by group", {"all"})]
)
def test_a_users_text_stays_text_everywhere(bench, method, more, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nasty, odd = "<img src=x>$\\frac{$_'\");import os#", "_$\\m$<i>"
    data = table_for("").rename(columns={LENGTH: nasty, "Sex": "=SUM(A1)", "Site": f"{nasty}!"})
    paste(bench, data.replace({"F": "=1+1", "M": odd, "U": "3-4", "North": nasty}))
    keep(bench, f"{nasty}!", [nasty])
    bench.view.look["x_label"].value = nasty
    choose(bench, method, length=nasty, group="=SUM(A1)", by=f"{nasty}!")
    parts = (
        bench.data.preview,
        bench.status,
        bench.view.summary,
        bench.view.checks,
        bench.view.paper,
    )
    for page in (*(part.value for part in parts), bench.files["report.html"].decode()):
        assert "<img src=x" not in page
        assert "$<i>" not in page
    namespace = rerun(bench)
    assert odd in namespace["printed"] and "os" not in namespace
    for kind, read, labels in [
        ("csv", pd.read_csv, {"'=SUM(A1)", "'=1+1", "'3-4", odd}),
        ("xlsx", read_workbook, {"=SUM(A1)", "=1+1", "3-4", odd}),
    ]:
        table = estimates(read(io.BytesIO(bench.files[f"estimates.{kind}"]), header=None))
        assert set(table[1]) == labels | more
