"""What a release promised still holds. Each folder here was recorded from that commit."""

import json
import shutil
from pathlib import Path

import interface
import pandas as pd
import pytest
from lessons import panels, printed
from numpy.testing import assert_allclose
from record import fingerprint

import growthkit as gk

HERE = Path(__file__).parent


def recorded(name):
    return [
        pytest.param(path.parent, key, value, id=f"{path.parent.name} {key}")
        for path in sorted(HERE.glob(f"*/{name}.json"))
        for key, value in json.loads(path.read_text("utf-8")).items()
    ]


def kept(key, then, now):
    """Whether a program written against `then` works with `now`."""
    if now is None or not set(then) <= set(now):
        return False
    if key.startswith("columns"):
        return now[: len(then)] == then
    if key.startswith("arguments"):
        ordered = [argument for argument in then if argument.startswith("positional")]
        optional = all("=" in new or new.startswith("var_") for new in set(now) - set(then))
        return optional and now[: len(ordered)] == ordered
    return True


def test_nothing_public_has_gone():
    now = interface.describe()
    promises = [entry.values[1:] for entry in recorded("interface")]
    assert len(promises) > 300
    assert [
        (key, then, now.get(key)) for key, then in promises if not kept(key, then, now.get(key))
    ] == []


@pytest.mark.parametrize(
    ("key", "then", "now"),
    [
        ("members", ["a", "b"], ["a"]),
        ("members", ["a"], None),
        ("columns", ["a", "b"], ["a", "new", "b"]),
        ("arguments", ["keyword_only a=1"], ["keyword_only a=2"]),
        ("arguments", ["positional a"], ["positional a", "keyword_only needed"]),
        ("arguments", ["positional a=1"], ["positional b=1", "positional a=1"]),
    ],
)
def test_the_guard_sees_each_kind_of_break(key, then, now):
    assert kept(key, then, then)
    assert not kept(key, then, now)


def test_every_result_is_of_a_public_documented_class():
    for result in interface.examples().values():
        if not isinstance(result, pd.DataFrame):
            # A stratified or clustered fit is a private kind of GrowthFit.
            public = gk.GrowthFit if isinstance(result, gk.GrowthFit) else type(result)
            assert getattr(gk, public.__name__) is public
            assert public.__doc__


@pytest.mark.parametrize(("release", "name", "cells"), recorded("lessons"))
def test_a_students_copy_of_a_lesson_runs(release, name, cells, tmp_path, monkeypatch):
    assert (HERE.parents[1] / "notebooks" / name).exists()
    monkeypatch.chdir(shutil.copytree(release, tmp_path / "copy"))
    namespace = {}
    for code in cells:
        printed(code, namespace)
    assert not any(panel.failed for panel in panels(namespace).values())


@pytest.mark.parametrize(("release", "method", "code"), recorded("analyses"))
def test_a_saved_analysis_runs(release, method, code, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(release, tmp_path / "copy"))
    namespace = {}
    output = printed(code, namespace)
    result = namespace["result"]
    for each in result.values() if isinstance(result, dict) else [result]:
        assert each.summary().splitlines()[0] in output


@pytest.mark.parametrize("path", sorted(HERE.glob("*/mussels_*.csv")), ids=lambda path: path.name)
def test_an_exported_file_opens_whole(path):
    ours, plain = gk.read_table(path), pd.read_csv(path)
    assert (list(ours), len(ours)) == (list(plain), len(plain))
    numbers = plain.select_dtypes("number")
    assert_allclose(ours[list(numbers)], numbers)


@pytest.mark.parametrize(("release", "key", "then"), recorded("assignments"))
def test_a_students_data_are_as_released(release, key, then):
    assert fingerprint(gk.datasets.assignment(*key.split())) == then
