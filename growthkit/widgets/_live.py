"""A figure that redraws when its controls move."""

import base64
import html
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import ipywidgets as w
import matplotlib as mpl
from matplotlib.figure import Figure
from traitlets import observe

from growthkit._input.errors import DataError, FitError
from growthkit._input.telling import collected
from growthkit._numerics.progress import listener
from growthkit._results.drawing import COLOURS, new_figure, picture
from growthkit._results.words.summary import html_block

_PIXELS_PER_INCH = 88

mpl.rcParams.update(
    {
        "axes.prop_cycle": mpl.rcsetup.cycler(color=COLOURS),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "figure.figsize": (7, 4),
        "legend.frameon": False,
    }
)


def look(label: str) -> dict[str, Any]:
    """The label and size that all controls share."""
    return {
        "description": label,
        "style": {"description_width": "165px"},
        "layout": {"width": "395px"},
    }


def slider(label: str, low: float, high: float, value: float, step: float = 1) -> w.Widget:
    """A slider, for ``live``. It gives whole numbers when its range and step are whole.

    Parameters
    ----------
    label : str
        The words beside it.
    low, high, value, step : float
        Its two ends, where it starts, and the least that it moves.

    Returns
    -------
    ipywidgets.IntSlider or ipywidgets.FloatSlider
    """
    common = {"min": low, "max": high, "step": step, "continuous_update": False, **look(label)}
    if all(isinstance(number, int) for number in (low, high, value, step)):
        return w.IntSlider(value, **common)
    decimals = len(f"{step:f}".rstrip("0").partition(".")[2])
    return w.FloatSlider(value, readout_format=f".{decimals}f", **common)


class _Menu(w.Dropdown):
    """One of whose options may stand for None, which ipywidgets would show as a blank."""

    @observe("value")
    def _propagate_value(self, change: Any) -> None:
        if change.new is None and None in self._options_values:
            self.index = self._options_values.index(None)
        else:
            super()._propagate_value(change)


def choice(label: str, options: Sequence[Any] | Mapping[str, Any], value: Any = None) -> w.Dropdown:
    """A menu, for ``live``.

    Parameters
    ----------
    label : str
        The words beside it.
    options : list or dict
        The choices. A dict maps what is shown to what is passed on.
    value : optional
        Where it starts; by default, at the first choice.

    Returns
    -------
    ipywidgets.Dropdown
    """
    items = options.items() if isinstance(options, Mapping) else options
    menu = _Menu(options=items, **look(label))
    if value is not None:
        menu.value = value
    return menu


def switch(label: str, value: bool = True) -> w.Checkbox:
    """A tick box, for ``live``.

    Parameters
    ----------
    label : str
        The words beside it.
    value : bool
        Whether it starts ticked.

    Returns
    -------
    ipywidgets.Checkbox
    """
    return w.Checkbox(value, **look(label))


def box(label: str, hint: str = "") -> Any:
    """A line of text, which is passed on when it is entered or left."""
    return w.Text(placeholder=hint, continuous_update=False, **look(label))


def fold(title: str, content: Any) -> Any:
    return w.Accordion([content], titles=(title,))


def message(text: str, colour: str = "") -> str:
    """A user-facing sentence as HTML, with a coloured rule beside it if it is a complaint."""
    rule = f"border-left:4px solid {colour};padding-left:8px;" if colour else ""
    return html_block(
        f'<div style="{rule}margin:4px 0;white-space:pre-line">{html.escape(text)}</div>'
    )


def row(children: Iterable[Any]) -> Any:
    """Controls side by side, wrapping on a narrow screen."""
    return w.HBox(list(children), layout={"flex_flow": "row wrap"})


def show(control: Any, visible: bool) -> None:
    control.layout.display = None if visible else "none"


def complaint(error: Exception) -> str:
    """Any failure as a message: raised in a callback, it would vanish into the log."""
    expected = isinstance(error, DataError | FitError)
    return message(str(error) if expected else f"{type(error).__name__}: {error}", COLOURS[1])


@contextmanager
def filling(bar: Any) -> Iterator[None]:
    """Show the progress of any long loop in this bar."""
    token = listener.set(lambda share: setattr(bar, "value", round(share, 2)))
    bar.layout.visibility = "visible"
    try:
        yield
    finally:
        listener.reset(token)
        bar.layout.visibility = "hidden"
        bar.value = 0


# A saved notebook does not keep its controls, and JupyterLab then shows an error in their place.
# This hides the error and shows a sentence instead, in any output that has no live box in it.
_ASLEEP = """<style>
.jp-OutputArea:not(:has(.growthkit-live)) .growthkit-asleep {display: block !important}
.jp-OutputArea:has(.growthkit-asleep):not(:has(.growthkit-live))
  [data-mime-type="application/vnd.jupyter.widget-view+json"] {display: none}
.jp-OutputArea:has(.growthkit-live) .jp-OutputArea-child:has(.growthkit-asleep) {display: none}
</style><p class="growthkit-asleep" style="display:none"><i>These controls are asleep. Choose
<b>Run ▸ Run All Cells</b> to wake them.</i></p>"""


class Pictured(w.VBox):
    """A box whose saved form is its picture, which is all that a static viewer can show."""

    def _ipython_display_(self) -> None:
        from IPython.display import publish_display_data

        self.add_class("growthkit-live")
        bundle = self._repr_mimebundle_()
        bundle["text/plain"] = "A live figure: run this notebook to move its controls."
        if self.image.value:
            bundle["image/png"] = base64.b64encode(self.image.value).decode()
        publish_display_data(bundle)
        publish_display_data({"text/html": _ASLEEP, "text/plain": ""})


class Panel(Pictured):
    """Controls, a picture of fixed height, and a caption."""

    def __init__(
        self, draw: Callable[..., Any], controls: dict[str, Any], panels: int, button: str | None
    ) -> None:
        self.draw = draw
        self.controls = controls
        self.panels = panels
        self.size = (7.5, 3.9) if panels == 1 else (9.4, 3.6)
        width, height = (f"{inches * _PIXELS_PER_INCH:.0f}px" for inches in self.size)
        self.image = w.Image(
            layout={"width": width, "height": height, "max_width": "100%", "object_fit": "contain"}
        )
        self.caption = w.HTML(layout={"min_height": "3em"})
        self.bar = w.FloatProgress(max=1, layout={"visibility": "hidden"})
        self.button = w.Button(description=button, button_style="primary") if button else None
        top = [row(controls.values())]
        if self.button:
            self.button.on_click(self.redraw)
            top.append(row([self.button, self.bar]))
        super().__init__([*top, self.image, self.caption])
        for control in controls.values():
            control.observe(self._mark_stale if button else self.redraw, "value")
        self.redraw()

    def _mark_stale(self, _change: Any) -> None:
        self.image.layout.visibility = "hidden"
        self.caption.value = message("Press the button to run with these settings.")

    def figure(self) -> tuple[Figure, Any]:
        """Call the drawing function with the controls' values."""
        figure = new_figure(*self.size)
        values = {name: control.value for name, control in self.controls.items()}
        return figure, self.draw(figure.subplots(1, self.panels), **values)

    def redraw(self, _event: Any = None) -> None:
        """Replace the picture and caption; a failure takes the picture's place."""
        try:
            with filling(self.bar), collected() as cautions:
                figure, text = self.figure()
            self.failed = False
            caption = message(text) if isinstance(text, str) else ""
            if cautions and not self.button:
                caption += message(cautions[0], COLOURS[4])
            self.image.value = picture(figure)
        except Exception as error:
            self.failed = True
            caption = complaint(error)
            figure = Figure(self.size)
            figure.text(
                0.5,
                0.5,
                "No result with these settings.\nThe reason is below.",
                ha="center",
                size=13,
            )
            self.image.value = picture(figure)
        self.image.layout.visibility = "visible"
        self.caption.value = caption


def live(
    *, panels: int = 1, button: str | None = None, **controls: Any
) -> Callable[[Callable[..., Any]], Panel]:
    """Turn a function ``draw(ax, **values)`` into a figure with controls.

    Text that the function returns becomes the caption, and a failed fit is shown as its message.

    Parameters
    ----------
    panels : int
        How many axes the function is given.
    button : str, optional
        A label such as ``"Run"``. Slow work then waits for a press, and a loop over
        ``progress(...)`` fills a bar.
    **controls
        A ``slider``, ``choice`` or ``switch`` for each of the function's other arguments.

    Returns
    -------
    callable
        A decorator, which gives the figure with its controls.

    Notes
    -----
    Importing ``growthkit.widgets`` needs the ``lab`` extra, and sets matplotlib's colours to a
    palette that is safe for colour-blind readers.
    """
    return lambda draw: Panel(draw, controls, panels, button)
