"""The labels of groups, clusters and tags: their order, and those that seem typed in two ways."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import Any

from growthkit._input.notes import listing
from growthkit._input.telling import warn


def in_order(labels: Iterable[Any]) -> list[Any]:
    """Sorted, even when numbers and text are mixed."""
    try:
        return sorted(labels)
    except TypeError:
        return sorted(labels, key=str)


def alike(labels: Iterable[Hashable]) -> list[list[Any]]:
    """Each set of labels that differ only in case or spaces."""
    found = defaultdict(list)
    for label in dict.fromkeys(labels):
        if label is not None:
            found["".join(str(label).split()).casefold()].append(label)
    return [same for same in found.values() if len(same) > 1]


def warn_of_lookalikes(labels: Iterable[Hashable], kind: str) -> None:
    """One warning for all such sets. `kind` is what a label names, such as "group"."""
    found = alike(labels)
    if not found:
        return
    more = f" (as do {len(found) - 1:,} more)" if found[1:] else ""
    warn(
        "lookalike_labels",
        f"The labels {listing(map(repr, found[0]))} differ only in case or spaces{more}, and "
        f"are treated as different {kind}s.",
        "If they are one $kind, `spell them alike`.",
        kind=kind,
    )
