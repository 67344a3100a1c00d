"""Figures, tables, methods paragraphs and reports, made from code."""

import hashlib
import html
import re
from xml.etree import ElementTree

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import openpyxl
import pandas as pd
import pytest
from estimators import CASES, aged
from form import read_workbook
from helpers import lakes, note_of, refuses
from python_calamine import CalamineWorkbook

import growthkit as gk
from growthkit._paper.analysis import Analysis
from growthkit._paper.figure import _panels
from growthkit._paper.paragraph import paragraph
from growthkit._paper.table import _for_csv, _rounded, paper_table
from growthkit._paper.workbook import shown
from growthkit._results.checks import verdict
from growthkit._results.description import NUMBERS, readable
from growthkit._results.words.summary import html_table

FISH = aged(np.random.default_rng(5))


def methods(result, steps=(), **settings):
    return gk.methods_paragraph(result, steps=steps, **settings)


def cited(text):
    return [source.split(",")[0] for source in text.split("\n\n")[1:]]


@pytest.fixture(scope="module")
def sexes():
    return gk.compare_groups("age", "length", "sex", data=FISH)


@pytest.mark.parametrize("case", CASES, ids=str)
def test_every_result_has_a_table_and_a_paragraph(case):
    result = case.fit(case.simulate(np.random.default_rng(2)))
    table, _ = paper_table(analysis := Analysis(result))
    assert {"Parameter", "Estimate", "Standard error", "Lower 95% limit", "n"} <= set(table)
    assert not any("_" in name for name in table.Parameter)
    if isinstance(result, gk.Result):
        assert (abs(table.Estimate.astype(float) / result.params.to_numpy() - 1) < 0.006)[
            (abs(result.params) > result.bse).to_numpy()
        ].all()
    assert not re.search(r"None|nan\b|[{}_]", paragraph(analysis)[0])


def test_what_is_no_result_is_refused():
    with refuses(gk.DataError, "not_a_result"):
        gk.report(FISH)


def test_a_report_from_code(fish, tmp_path):
    fit = gk.fit_growth("age", "length", data=fish, fixed={"t0": 0})
    page = gk.report(fit, tmp_path / "r.html", method="bootstrap", rng=5, steps="All were alive.")
    assert page == (tmp_path / "r.html").read_text(encoding="utf-8")
    checksum = hashlib.sha256(
        fish.age.to_numpy().tobytes() + fish.length.to_numpy().tobytes()
    ).hexdigest()
    upper = f"{fit.conf_int(method='bootstrap', rng=5).upper.linf:.5g}"
    for words in (
        *(checksum, upper, "rng=5", "fixed={'t0': 0}", f"numpy {np.__version__}"),
        *("lack of fit", "All were alive. The von", "had t0 fixed at 0", "999 bootstrap samples"),
    ):
        assert words in html.unescape(page)
    assert "Sahinler" not in page
    assert not re.search(r'(src|href)="(?!data:)', page)
    with refuses(gk.DataError, "file_exists", "overwrite=True"):
        gk.report(fit, tmp_path / "r.html")


def test_the_paragraph_says_and_cites_what_was_run(sexes):
    plain = methods(gk.fit_growth("age", "length", data=FISH), method="profile")
    assert cited(plain) == ["Bertalanffy"]
    assert "least squares" in plain and "profile" in plain and "80 lengths at age" in plain
    options = {"model": "gompertz", "min_length": 20, "errors": "cv", "cluster": "haul"}
    designed = methods(gk.fit_growth("age", "length", data=FISH, **options), alpha=0.1)
    assert cited(designed) == ["Gompertz"]
    for words in ("maximum likelihood", "limit of 20", "clusters (haul)", "90%", "sampling design"):
        assert words in designed
    assert "heteroscedasticity-robust score test" in methods(sexes)
    assert "(robust score test, p" in sexes.conclusion
    assert cited(methods(sexes)) == ["Bertalanffy", "Kimura"]
    assert "(40 with sex F, 40 with sex M)" in methods(sexes)
    wald = methods(gk.compare_groups("age", "length", "sex", data=FISH, errors="cv"))
    assert cited(wald) == ["Bertalanffy"] and "Wald test" in wald


def test_what_groups_share_is_said_once():
    text = methods(
        {
            "A": gk.fit_growth("age", "length", data=FISH[:40]),
            "B": gk.fit_growth("age", "length", data=FISH[30:], fixed={"k": 0.3}),
        }
    )
    assert text.count("was fitted") == 1
    assert (
        "For B: the fit had K fixed at 0.3. The analysis used 40 lengths at age for A; 50" in text
    )


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ((523.046, 5.534, 512.01, 534.0), "523.0 5.5 512.0 534.0"),
        ((0.29183, 0.013, 0.2671, 0.318), "0.292 0.013 0.267 0.318"),
        ((1.0921e-5, 1.14e-6, 9e-6, np.inf), "0.0000109 0.0000011 0.0000090 not bounded"),
        ((-0.0004, 0.846, -1.673, 1.665), "0.000 0.846 -1.673 1.665"),
        ((4.61, 11.2, 0.29, 15.1), "4.6 11.2 0.3 15.1"),
        ((12345.6, 2345.0, -np.inf, 2e4), "12346 2345 not bounded 20000"),
        ((60.0, np.nan, np.nan, np.nan), "60.00"),
    ],
)
def test_digits_suit_the_error(values, expected):
    assert " ".join(map(shown, _rounded(*values))).strip() == expected


def test_labels_that_a_spreadsheet_would_change_are_marked_as_text():
    for label in ("3-4", "007", "1E5", "MAR1", "1/2", "12 Sep", "5%"):
        assert _for_csv(label) == f"'{label}"
    for label in ("F", "North 2", "May", "A1", "2nd lake", "not bounded", ""):
        assert _for_csv(label) == label


def test_labels_reach_a_saved_table_unchanged(fish, tmp_path):
    fit = gk.fit_growth("age", "length", data=fish)
    texts = ["two\rlines", "_x000D_", "=1+1", "<r>x</r>"]
    groups = dict.fromkeys([147.3251, 147.3254, 985121021234567891, float("inf"), *texts], fit)
    book = CalamineWorkbook.from_path(str(gk.save_table(groups, tmp_path / "t.xlsx")))
    labels = [row[0] for row in book.get_sheet_by_index(0).to_python()[1::3]]
    assert labels == [147.3251, 147.3254, "985121021234567891", "inf", *texts]
    saved = pd.read_csv(gk.save_table(groups, tmp_path / "t.csv"), dtype=str)
    assert saved.Group[:12:3].tolist() == ["147.3251", "147.3254", "985121021234567891", "inf"]


def test_a_figure_keeps_the_users_typeface_but_not_their_type_size(sexes, tmp_path):
    with matplotlib.rc_context({"font.family": "DejaVu Serif", "font.size": 30}):
        drawing = gk.save_figure(sexes, tmp_path / "f.svg").read_text("utf-8")
    assert "DejaVu Serif" in drawing and "DejaVu Sans" not in drawing
    assert "8.5px" in drawing and "30px" not in drawing


def test_a_table_as_a_workbook_and_as_csv(sexes, tmp_path):
    sheet = openpyxl.load_workbook(gk.save_table(sexes, tmp_path / "t.xlsx")).active
    text = pd.read_csv(gk.save_table(sexes, tmp_path / "t.csv"))
    assert [list(row[:7]) for row in sheet.values] == [
        list(text)[:7],
        *text.to_numpy()[:, :7].tolist(),
    ]
    assert sheet["H2"].value == text["p for one curve"][0] == "<0.0001"
    assert gk.read_table(tmp_path / "t.xlsx").equals(gk.read_table(tmp_path / "t.csv"))
    assert sheet["A1"].font.bold and re.fullmatch(r"0\.0+", sheet["C3"].number_format)
    limits = sexes.conf_int()
    assert (
        abs(text["Lower 95% limit"] - limits.lower.to_numpy()) < limits.se.to_numpy() / 10
    ).all()


@pytest.mark.parametrize("read", [pd.read_csv, read_workbook])
def test_warnings_are_footnotes_and_one_that_groups_share_stands_once(read, tmp_path):
    young = gk.fit_growth([1, 2, 3, 4, 5, 6], [10, 19.8, 29.5, 38.7, 48.1, 56.9])
    path = tmp_path / ("t.csv" if read is pd.read_csv else "t.xlsx")
    saved = read(gk.save_table({"A": young, "B": young}, path))
    assert saved.Warning.dropna().to_dict() == {0: "[1] [2]", 3: "[1] [2]"}
    assert saved.iloc[6].isna().all() and saved.Estimate.dtype == float
    assert saved.Group[7] == f"[1] {note_of(young, 'L∞ against the longest fish')}"
    assert len(saved) == 9 and saved.Group[8] in html.unescape(gk.report(young))


def test_a_curve_that_cannot_be_fitted_is_explained_in_a_footnote():
    curves = gk.compare_models(np.arange(1, 9), [10, 19, 31, 40, 52, 63, 75, 88])
    table, footnotes = paper_table(Analysis(curves))
    mark = table.Warning[table.Curve == "von Bertalanffy"].item()
    assert any(text.startswith(f"{mark} These lengths do not level off") for text in footnotes)


@pytest.mark.parametrize(
    ("name", "numbers", "ends", "remark"),
    [
        ("linf", (900, 12_000, 1e-8, 97329500649437.5), (1e-8, np.inf), ""),
        ("linf", (900, 400, 400, 9000), (400, 9000), ""),
        ("t0", (1e-5, 0.1, -0.2, 0.2), (-0.2, 0.2), ""),
        ("t0", (-2, 1, -3e6, 0.2), (-np.inf, 0.2), ""),
        ("sigma", (0, np.nan, 0, 5), (0, 5), ""),
        ("season_peak", (0.05, 0.05, -0.05, 0.15), (0.95, 0.15), "spans the new year"),
        ("ts", (0.9, 0.1, 0.7, 1.1), (0.7, 0.1), "spans the new year"),
        ("anchor", (0.4, 0.6, -0.8, 1.6), (0, 1), ""),
        ("c", (1, 0.02, 0.95, 1.05), (0.95, 1), ""),
    ],
)
def test_an_interval_is_never_absurd_or_outside_the_year(name, numbers, ends, remark):
    row = readable(pd.DataFrame([numbers], [name], NUMBERS).assign(remark="")).loc[name]
    assert [row.lower, row.upper] == pytest.approx(ends)
    assert row.remark == remark


def test_groups_at_whole_ages_stand_apart_under_a_plain_legend_and_whole_bands():
    fish = lakes(n=9)
    ax = gk.compare_groups("age", "length", "lake", data=fish).plot()
    dots = [line.get_xdata() for line in ax.lines if line.get_linestyle() == "None"]
    assert [np.unique((x - x.round()).round(9)).item() for x in dots] == [-0.15, 0, 0.15]
    assert ax.get_legend().get_title().get_text() == ""
    assert max(b.get_paths()[0].vertices[:, 1].max() for b in ax.collections) < ax.get_ylim()[1]

    fish["age"] += np.linspace(0, 0.9, len(fish))
    ax = gk.compare_groups("age", "length", "lake", data=fish).plot(plt.subplots()[1])
    assert ax.lines[0].get_xdata().tolist() == fish.age[fish.lake == "A"].tolist()


def test_panels_with_unlike_axes_keep_their_own_scales(fish):
    weights = gk.fit_length_weight(fish.length, 1e-5 * fish.length**3 + fish.age / 100)
    both = {"growth": gk.fit_growth("age", "length", data=fish), "weight": weights}
    left, right = _panels(both, 175).axes
    assert left.get_xlim()[1] < 15 < right.get_xlim()[1]


def test_a_figure_for_one_column_in_grey(sexes, tmp_path):
    look = {"width": 85, "greyscale": True, "x_label": "Age in $ or $", "y_label": "Länge"}
    pixels = plt.imread(gk.save_figure(sexes, tmp_path / "f.png", **look))
    assert pixels.shape[1] == pytest.approx(85 / 25.4 * 300, abs=1)
    assert not np.ptp(pixels[..., :3], axis=2).any()
    drawing = ElementTree.parse(gk.save_figure(sexes, tmp_path / "f.svg", **look))
    texts = {node.text for node in drawing.iterfind(".//{*}text")}
    assert {"Age in $ or $", "Länge", "F (n = 40)"} <= texts
    pdf = gk.save_figure({"A": sexes, "B": sexes}, tmp_path / "f.pdf").read_bytes()
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf


@pytest.mark.parametrize(
    ("function", "name", "options", "code", "words"),
    [
        (gk.save_figure, "f.jpg", {}, "bad_file_name", r"\.png, \.pdf or \.svg"),
        (gk.save_figure, "f.png", {"width": 8.5}, "bad_option", "millimetres"),
        (gk.save_figure, "mine.png", {}, "file_exists", "overwrite=True"),
        (gk.save_table, "t.doc", {}, "bad_file_name", r"\.csv or \.xlsx"),
        (gk.report, "r.html", {"figure": {"colour": 1}}, "bad_option", "x_label"),
    ],
)
def test_bad_calls(sexes, tmp_path, function, name, options, code, words):
    (tmp_path / "mine.png").write_text("mine")
    with refuses(gk.DataError, code, words):
        function(sexes, tmp_path / name, **options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_no_p_is_shown_as_zero():
    cells = re.findall(r">([^<]+)</td>", html_table(pd.DataFrame({"p_value": [0, 1e-9, 0.0312]})))
    assert cells[1::2] == ["&lt;0.0001", "&lt;0.0001", "0.0312"]


@pytest.mark.parametrize(
    ("p", "options", "words"),
    [
        (1e-6, {}, "too small to matter"),
        (0.03, {}, "only if p is below 0.01"),
        (0.03, {"level": 0.05}, "too small to matter"),
        (1e-6, {"level": None}, "what we hope for"),
        (0.3, {}, "Nothing."),
    ],
)
def test_a_significant_check_says_why_it_has_no_flag(p, options, words):
    assert words in verdict("", 1, False, fine="", trouble="", advice="", p=p, **options).advice


@pytest.mark.parametrize("heading", ["Length (mm)", "TL, total: all. cm"])
def test_the_paragraph_keeps_a_heading_whole(heading):
    fish = FISH.assign(**{heading: FISH.length.mask(FISH.index < 2)})
    text = methods(gk.fit_growth("age", heading, data=fish))
    assert f"The fit left out 2 rows with a missing {heading!r}. " in text


def test_warnings_of_the_users_own_go_into_the_table_and_the_report(sexes, tmp_path):
    doubt = "Only `ripe` fish were sexed, at $5 each."
    saved = pd.read_csv(gk.save_table(sexes, tmp_path / "t.csv", warnings=doubt))
    assert (saved.Warning[0], saved.sex.iloc[-1]) == ("[1]", f"[1] {doubt}")
    page = gk.report(sexes, warnings=[doubt, doubt]).replace("<span>$</span>", "$")
    assert page.count(f"<b>Warning:</b> {doubt}") == 1
