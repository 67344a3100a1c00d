"""Everything that growthkit tells its user is a Note, which is worded last.

A note has a *finding* and then any *advice*:

    Note("size_limit", f"The fish stop at {shortest:g}.", "Give `min_length=$at`.", at=shortest)

The finding may hold the user's own text, and is never looked into. Advice is our text alone, or
another note. In it, backticks mark a function or an argument, which the form replaces by the name
of its control, and `$name` stands for a field. Code knows a note by its code, level and fields.
"""

import re
from collections.abc import Callable, Iterable
from string import Template
from typing import Any, Self

from growthkit._input.types import Options

Voice = Callable[[str], str]  # from what stands between backticks, to the words for this reader


class Note(str):
    """As a string, it is worded for a user of Python. `level` is "note", "warning" or "error"."""

    code: str
    level: str
    fields: Options
    finding: str
    advice: tuple[str, ...]

    def __new__(cls, code: str, finding: str, /, *advice: str, **fields: Any) -> Self:
        note = super().__new__(cls, _sentences(finding, advice, fields, str))
        vars(note).update(code=code, level="note", fields=fields, finding=finding, advice=advice)
        return note

    def __getnewargs__(self) -> Any:
        return self.code, str(self)


def worded(text: Any, voice: Voice) -> Any:
    """A note in this voice. Anything else, such as a user's label, is left as it is."""
    if not isinstance(text, Note):
        return text
    return _sentences(text.finding, text.advice, text.fields, voice)


def _sentences(finding: str, advice: Iterable[str], fields: Options, voice: Voice) -> str:
    def spoken(match: re.Match[str]) -> str:
        sentence_start, reference = match.groups()
        words = voice(reference)
        if sentence_start is None or words == reference:
            return (sentence_start or "") + words
        return sentence_start + words[:1].upper() + words[1:]

    values = {name: worded(value, voice) for name, value in fields.items()}
    sentences = [worded(finding, voice)]
    for part in advice:
        if isinstance(part, Note):
            sentences.append(worded(part, voice))
        else:  # the fields go in last, so that a user's text is never taken for ours
            template = re.sub(r"(^|\. )?`(.*?)`", spoken, part)
            sentences.append(Template(template).safe_substitute(values))
    return " ".join(filter(None, sentences))


def left_out(code: str, what: str, which: str, *advice: str) -> Note:
    """Say that some data were not used. A methods paragraph repeats `what`, but not `which`."""
    return Note(code, f"Left out {what} ({which}).", *advice, left_out=what)


def listing(items: Iterable[object], limit: int = 5, last: str = "and") -> str:
    """Join items as a sentence would: "1, 2 and 3", or "1, 2 and 40 more"."""
    items = list(items)
    if len(items) > limit:
        return f"{', '.join(map(str, items[:limit]))} and {len(items) - limit:,} more"
    words = list(map(str, items))
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def plural(count: int, noun: str) -> str:
    """A count with its noun: "1 row", "3 classes"."""
    ending = "" if count == 1 else "es" if noun.endswith("s") else "s"
    return f"{count:,} {noun}{ending}"
