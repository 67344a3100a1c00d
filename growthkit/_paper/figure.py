"""A result's figure at a journal's size, as PNG, PDF or SVG."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from growthkit._files.writing import file_kind, write_files
from growthkit._input.errors import OptionError
from growthkit._input.options import check_number
from growthkit._paper.analysis import ALONE, by_group
from growthkit._results.drawing import COLOURS, new_figure, picture, plain
from growthkit._results.each import ByGroup

# With no date in it, a file is the same whenever it is made.
KINDS = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}
_STYLE: dict[Any, Any] = {
    "font.size": 8.5,
    "pdf.fonttype": 42,  # text stays text, as publishers ask
    "svg.fonttype": "none",
    "svg.hashsalt": "growthkit",
}
# The user's own choice is kept, since matplotlib's typeface lacks many scripts.
_TYPEFACE: list[Any] = ["font.family", "font.sans-serif", "font.serif", "font.monospace"]
_GREYS = (0.0, 0.55, 0.3, 0.7)  # the palette's own brightnesses are too alike to tell apart
_NARROW = 70  # millimetres for one panel


def save_figure(
    result: Any,
    path: Any,
    *,
    x_label: str | None = None,
    y_label: str | None = None,
    width: float = 175,
    greyscale: bool = False,
    overwrite: bool = False,
) -> Path:
    """Save a result's figure at a journal's size.

    Parameters
    ----------
    result
        Any result. A dict with a result for each group, or the table from ``fit_each``, gives a
        panel for each.
    path : str or pathlib.Path
        A name that ends in ``.png`` (300 dpi), or in ``.pdf`` or ``.svg``, which keep real text.
    x_label, y_label : str, optional
        In place of the columns' names.
    width : float
        In millimetres: about 85 for one column of a journal, and 175 for two. The type is the same
        size at any width.
    greyscale : bool
        Whether to do without colour.
    overwrite : bool
        Whether a file of that name may be replaced.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Notes
    -----
    The type is 8.5 points, in the typeface that matplotlib is set to use.
    """
    kind = file_kind(path, KINDS, "figure")
    files = figure_files(by_group(result)[0], [kind], x_label, y_label, width, greyscale)
    return write_files({Path(path): files[kind]}, overwrite)[0]


def figure_files(
    results: ByGroup,
    kinds: Iterable[str],
    x_label: str | None = None,
    y_label: str | None = None,
    width: float = 175,
    greyscale: bool = False,
) -> dict[str, bytes]:
    """The figure in each kind of file. Of matplotlib's settings, only the typeface counts."""
    import matplotlib.style

    if not 50 <= check_number("width", width) <= 500:
        raise OptionError(
            "bad_option", f"width is in millimetres, from 50 to 500, and cannot be {width:g}."
        )
    typeface = {name: matplotlib.rcParams[name] for name in _TYPEFACE}
    with matplotlib.style.context(["default", _STYLE, typeface]):
        figure = _panels(results, width, xlabel=x_label, ylabel=y_label)
        if greyscale:
            _turn_grey(figure)
        figure.draw_without_rendering()
        figure.set_layout_engine("none")  # so that every kind has the same layout
        return {kind: picture(figure, kind, dpi=300, metadata=KINDS[kind]) for kind in kinds}


def _panels(results: ByGroup, width: float, **given: str | None) -> Any:
    columns = min(len(results), max(int(width // _NARROW), 1) + (len(results) > 6))
    rows = -(-len(results) // columns)
    each = width / columns
    figure = new_figure(width / 25.4, rows * max(0.6 * each, min(0.8 * each, 68)) / 25.4)
    axes = [figure.add_subplot(rows, columns, n + 1) for n in range(len(results))]
    keys = set()
    labels = set()
    for ax, (name, result) in zip(axes, results.items(), strict=True):
        labels.add(result.plot(ax).get_xlabel())
        ax.set(**{side: plain(label) for side, label in given.items() if label is not None})
        if name != ALONE:
            ax.set_title(plain(name), loc="left", fontsize="medium", fontweight="bold")
        if each < 100:
            for line in ax.lines:
                line.set(markersize=3, lw=0.7 * line.get_linewidth())
        if legend := ax.get_legend():
            if (key := tuple(text.get_text() for text in legend.get_texts())) in keys:
                legend.remove()
            keys.add(key)
    if len(labels) == 1 and all(result._shares_axes for result in results.values()):
        for axis in "xy":  # groups are compared by eye, so they need the same scales
            ends = np.array([getattr(ax, f"get_{axis}lim")() for ax in axes])
            for ax in axes:
                getattr(ax, f"set_{axis}lim")(ends.min(), ends.max())
    return figure


def _turn_grey(figure: Any) -> None:
    from matplotlib.colors import to_hex, to_rgba, to_rgba_array

    chosen = {to_hex(shade): _GREYS[n % len(_GREYS)] for n, shade in enumerate(COLOURS)}

    def grey(colour: Any) -> tuple[float, ...]:
        *rgb, alpha = to_rgba(colour)
        level = chosen.get(to_hex(colour), float(np.dot(rgb, [0.299, 0.587, 0.114])))
        return (*[min(level, 1.0)] * 3, alpha)

    for artist in figure.findobj():
        for part in ("color", "markerfacecolor", "markeredgecolor", "facecolor", "edgecolor"):
            if not hasattr(artist, f"get_{part}"):
                continue
            shades = to_rgba_array(getattr(artist, f"get_{part}")())
            if np.ptp(shades[:, :3], axis=1).any():
                greys = list(map(grey, shades))
                getattr(artist, f"set_{part}")(greys if len(greys) > 1 else greys[0])
