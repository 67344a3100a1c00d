"""A note is a string with a code, a level and fields, and is worded last."""

import ast
import copy
import pickle
import re
from pathlib import Path

import pytest
from helpers import warns

import growthkit as gk
from growthkit._input.notes import Note, worded
from growthkit._input.telling import warn

NASTY = "`errors=` $at {0}"


def test_only_our_own_references_are_put_in_another_voice():
    inner = Note("inner", f"Found {NASTY}.", "Use `a=$at` for $name.", at=3, name=NASTY)
    outer = Note("outer", "First.", "", inner, "`b=` helps.")
    assert outer == f"First. Found {NASTY}. Use a=3 for {NASTY}. b= helps."
    assert (
        worded(outer, lambda reference: f"the [{reference}]")
        == f"First. Found {NASTY}. Use the [a=3] for {NASTY}. The [b=] helps."
    )
    assert worded(NASTY, str.upper) == NASTY


def test_a_warning_and_an_error_carry_their_note_at_their_own_level():
    note = Note("odd", "It is odd.", rows=2)
    with warns("odd"):
        warning = warn(note)
    error = gk.DataError(note).note
    assert [each.level for each in (note, warning, error)] == ["note", "warning", "error"]
    assert note == warning == error and error.fields == {"rows": 2}


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_notes_and_errors_can_be_sent_to_another_process(duplicate):
    error = duplicate(gk.FitError("odd", "It is odd.", "Use `k=$k`.", k=2))
    assert (str(error), error.note, error.note.code) == ("It is odd. Use k=2.",) * 2 + ("odd",)
    assert worded(duplicate(error.note), "({})".format) == "It is odd. Use (k=2)."


def test_a_users_program_can_raise_our_errors_with_any_message():
    assert str(gk.DataError(NASTY)) == NASTY


def test_everything_that_we_say_has_a_code():
    uncoded = []
    for path in Path(gk.__file__).parent.rglob("*.py"):
        for call in ast.walk(ast.parse(path.read_text("utf-8"))):
            name = getattr(getattr(call, "func", None), "id", "")
            ours = re.fullmatch("Note|warn|(Data|Option|Fit|NoAsymptote|Ambiguous)Error", name)
            first = call.args[0] if ours and call.args else None
            if isinstance(first, ast.Constant | ast.JoinedStr) and len(call.args) < 2:
                uncoded.append(f"{path.name}:{call.lineno}")
    assert uncoded == []
