"""Choices in the form that could give a wrong result without a word. The fish are simulated."""

import agency
import numpy as np
import pandas as pd
import pytest
from form import choose, keep, paste, rerun, text_of
from numpy.testing import assert_allclose
from survey import AGE, LENGTH, TYPO, survey

import growthkit as gk

HIDDEN = "fish that have a length but no age, and the aged ones are not a random part"


def sexed_if_aged(sample=agency.by_bin, unsexed=None):
    fish = sample(rng := np.random.default_rng(43))[:1500]
    fish["sex"] = np.where(fish.age.notna(), rng.choice(["F", "M"], len(fish)), unsexed)
    return fish.assign(site=rng.choice(["North", "South"], len(fish)))


@pytest.mark.parametrize("unsexed", [None, "U"])
@pytest.mark.parametrize("method", ["Growth curve", "Age–length key", "Two-step method"])
def test_choosing_a_sex_does_not_hide_that_fish_were_aged_by_bin(blind, method, unsexed):
    paste(blind, sexed_if_aged(unsexed=unsexed))
    choose(blind, method, by="sex", key_width="20")
    assert HIDDEN in text_of(blind.view.summary)
    keep(blind, "sex", ["F"])
    choose(blind, method, by=None)
    for name in ("report.html", "estimates.csv"):
        assert HIDDEN in blind.files[name].decode()
    assert b"warnings = [\"Choosing rows by 'sex' hides" in blind.files["analysis.py"]


def test_the_forms_own_warning_is_in_the_files_that_its_code_saves(bench, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    paste(bench, sexed_if_aged())
    choose(bench, by="sex", limits="wald")
    rerun(bench)
    for name in ("report.html", "estimates.csv"):
        assert HIDDEN in (tmp_path / "growthkit_results" / name).read_text("utf-8")


def test_that_doubt_explains_a_stratified_fit_that_finds_no_unaged_fish(blind):
    paste(blind, sexed_if_aged())
    keep(blind, "sex", ["F", "M"])
    choose(blind, stratified="20")
    assert "Compare groups" in text_of(blind.status)


def test_a_filter_on_age_does_not_quietly_lose_the_unaged(blind):
    paste(blind, fish := sexed_if_aged())
    choose(blind)
    assert f"left out {fish.age.isna().sum():,} rows with a missing" in text_of(blind.view.paper)
    keep(blind, "age", high="9")
    choose(blind)
    assert HIDDEN in blind.files["report.html"].decode()
    choose(blind, "Age–length key", key_width="50")
    assert "Remove that filter" in text_of(blind.status)


def test_no_such_doubt_about_a_site_or_about_fish_aged_at_random(blind):
    paste(blind, sexed_if_aged())
    keep(blind, "site", ["North"])
    choose(blind, stratified="20")
    assert blind.files and HIDDEN not in text_of(blind.view.summary)
    paste(blind, sexed_if_aged(agency.partly_aged))
    choose(blind, by="sex")
    assert blind.files and HIDDEN not in text_of(blind.view.summary)


def test_counts_at_age_and_length_are_as_many_fish(bench, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fish = agency.population(np.random.default_rng(44), 600)
    fish["length"] = fish.length.round(-1)
    paste(bench, fish.value_counts().reset_index())
    choose(bench)
    assert "it decides n and the confidence intervals" in text_of(bench.status)
    choose(bench, counted="alike")
    ours, theirs = rerun(bench)["result"], gk.fit_growth("age", "length", data=fish)
    assert ours.nobs == 600
    assert_allclose([ours.params, ours.bse], [theirs.params, theirs.bse], 1e-6)


@pytest.mark.parametrize(("count", "words"), [(2.5, "not whole"), (None, "empty"), (2e6, "raised")])
def test_counts_that_cannot_be_fish(blind, count, words):
    paste(
        blind, pd.DataFrame({"age": [1, 1, 2, 3], "length": [9, 11, 17, 21], "n": [4, count, 3, 2]})
    )
    choose(blind, counted="alike")
    assert words in text_of(blind.status)


def test_means_say_how_many_fish_they_hold(blind):
    means = survey().drop(TYPO).groupby(AGE)[LENGTH].agg(length="mean", n="size").reset_index()
    paste(blind, means)
    choose(blind)
    assert "(359 in all)" in text_of(blind.view.paper)


def test_labels_that_differ_in_case_can_be_read_as_one(bench, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fish = survey().drop(TYPO)
    paste(bench, fish)
    assert bench.rows.merge.layout.display == "none"
    paste(bench, fish.assign(Sex=fish.Sex.mask((fish.Sex == "F") & (fish.index % 5 == 0), "f")))
    keep(bench, "Sex", ["F", "M"])
    choose(bench, "Compare groups")
    assert "leaves out 'f', which differs only in case" in text_of(bench.view.summary)
    bench.rows.merge.value = True
    assert "f" not in bench.rows.filters[0].ticks
    bench.button.click()
    assert "only in case" not in text_of(bench.view.summary)
    assert b"In Sex, f was read as F." in bench.files["report.html"]
    assert "read as" not in text_of(bench.view.paper)
    assert (rerun(bench)["data"].Sex == "F").sum() == (fish.Sex == "F").sum()
    bench.data.sample.value = "abalone"
    assert not bench.rows.merge.value


def test_weights_chosen_as_lengths(blind):
    paste(blind, survey().drop(TYPO))
    choose(blind, length="Wt (g)", hold_linf="1500")
    assert "both the length and the weight" in text_of(blind.view.summary)


def test_a_time_at_liberty_beside_a_date_of_recapture(blind):
    columns = {"Release date": "2020-01-15", "L1": [20, 30], "Recapture date": "2021-03-20"}
    paste(blind, pd.DataFrame(columns | {"L2": [31, 38], "Out": 430}))
    choose(blind, "Mark–recapture (SDE)", time="Out")
    assert "set the menu “recapture date or age” to (none)" in text_of(blind.status)


def test_an_age_at_release_is_not_taken_for_the_time_at_liberty(blind):
    tags = pd.DataFrame({"Age": [1, 2, 3, 4, 5, 6], "L1": [20, 29, 37, 41, 46, 47]})
    paste(blind, tags.assign(L2=[30, 37, 42, 46, 48, 50]))
    choose(blind, "Mark–recapture (SDE)")
    assert "When was each animal recaptured?" in text_of(blind.status)


def tallied(fish):
    return fish.value_counts(dropna=False).reset_index()


def test_a_table_of_counts_does_not_hide_ageing_by_bin_either(blind):
    fish = sexed_if_aged().drop(columns="site")
    paste(blind, tallied(fish.assign(length=fish.length // 20 * 20 + 10)))
    choose(blind, by="sex", counted="alike")
    assert HIDDEN in text_of(blind.view.summary)


def test_counts_under_an_unusual_heading_are_noticed(blind):
    fish = agency.population(np.random.default_rng(45), 3000)
    fish["length"] = fish.length.round(-1)
    paste(blind, tallied(fish).rename(columns={"count": "No."}))
    choose(blind)
    assert "in another column ('No.')" in text_of(blind.view.summary)
    choose(blind, count="No.", counted="alike")
    assert "Warning" not in text_of(blind.view.summary)
    paste(blind, fish.assign(Year=2020))
    choose(blind)
    assert "Warning" not in text_of(blind.view.summary)


@pytest.mark.parametrize("keys", [["Sex"], ["Sex", "Site"]], ids=str)
def test_means_that_are_declared_as_counts_are_noticed(blind, keys):
    fish = survey().drop(TYPO).query("Sex in ['F', 'M']")
    means = fish.groupby([*keys, AGE])[LENGTH].agg(length="mean", n="size").reset_index()
    paste(blind, means.round(1))
    choose(blind, "Compare groups", counted="alike")
    assert "these rows look like means" in text_of(blind.view.summary)


def test_means_do_not_count_the_fish_of_a_row_that_was_left_out(blind):
    means = survey().drop(TYPO).groupby(AGE)[LENGTH].agg(length="mean", n="size").reset_index()
    means.loc[len(means)] = [np.nan, 330, 900]
    paste(blind, means)
    choose(blind)
    assert "(359 in all)" in text_of(blind.view.paper)


@pytest.mark.parametrize(
    ("method", "column", "cut"),
    [
        ("Size classes", LENGTH, 450),
        ("Two-step method", LENGTH, 450),
        ("Length and weight", "Wt (g)", 800),
    ],
)
def test_a_cut_through_the_sizes_is_warned_of_by_every_method(blind, method, column, cut):
    paste(blind, survey().drop(TYPO))
    keep(blind, column, high="99999")
    choose(blind, method, classes=1)
    assert blind.files and "not only slips" not in text_of(blind.view.summary)
    blind.rows.filters[0].high.value = str(cut)
    blind.button.click()
    assert "not only slips" in text_of(blind.view.summary)


def test_hauls_typed_in_two_ways_are_warned_of_and_can_be_read_as_one(blind):
    fish = survey().drop(TYPO)
    paste(blind, fish.assign(Haul=[f"{'Hh'[i % 7 == 0]}{i % 20}" for i in range(len(fish))]))
    choose(blind, cluster="Haul")
    assert "different clusters. If they are one cluster, tick" in text_of(blind.view.summary)
    blind.rows.merge.value = True
    blind.button.click()
    assert "20 clusters" in text_of(blind.view.summary)
    assert "only in case" not in text_of(blind.view.summary)
