"""A self-contained HTML report of a result, with what is needed to repeat it."""

import base64
import html
import platform
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from .._input.errors import OptionError
from .._input.options import check_count
from .._version import __version__
from .result import Result
from .summary import Summarised, Summary, html_table
from .writing import write_files

_PACKAGES = ("numpy", "scipy", "pandas", "statsmodels", "matplotlib")
_STYLE = (
    "body{font:15px/1.45 system-ui,sans-serif;max-width:62em;margin:2em auto;padding:0 1em}"
    "img{max-width:100%}pre{background:#f4f4f4;padding:1em;white-space:pre-wrap}"
    "td{vertical-align:top;overflow-wrap:break-word}"
)


def report(
    result: Any,
    path: Any = None,
    *,
    alpha: float = 0.05,
    method: str = "wald",
    n_boot: int = 999,
    rng: int = 1,
    overwrite: bool = False,
) -> str:
    """One HTML page with a result's figures, estimates, diagnostics and provenance.

    The page is returned, and written to ``path`` if that is given. It records a checksum of the
    data as fitted, the options, the seed, package versions and the method's citation. ``alpha``,
    ``method``, ``n_boot`` and ``rng`` are as in ``conf_int``, but the seed must be a number.
    """
    if not isinstance(result, Summarised):
        raise OptionError(
            "report takes the result of one of growthkit's fit_ or compare_ functions."
        )
    settings: dict[str, Any] = {}
    if isinstance(result, Result):
        settings = {"alpha": alpha, "method": method}
        if method == "bootstrap":
            settings |= {"n_boot": n_boot, "rng": check_count("rng", rng, 0)}
    page = render(result, result.summary(**settings), draw(result), settings)
    if path is not None:
        write_files({Path(path): page.encode()}, overwrite)
    return page


def draw(result: Summarised) -> list[Any]:
    """The main figure, and the residuals' if there are any."""
    from matplotlib.figure import Figure

    figures = [Figure((7.5, 4.2), layout="constrained")]
    result.plot(figures[0].subplots())
    if isinstance(result, Result):
        figures.append(Figure((9, 3.2), layout="constrained"))
        result.plot_residuals(figures[1].subplots(1, 2))
    return figures


def checks_table(result: Result) -> str:
    table = result.diagnostics().set_index("check")
    return html_table(
        table.assign(statistic=table["statistic"].round(3), p_value=table["p_value"].round(4))
    )


def render(
    result: Summarised,
    summary: Summary,
    figures: list[Any],
    settings: Mapping[str, Any],
    source: Mapping[str, str] | None = None,
    code: str = "",
) -> str:
    from .drawing import picture

    made = result._made
    versions = [
        f"growthkit {__version__}",
        f"Python {platform.python_version()}",
        *(f"{p} {version(p)}" for p in _PACKAGES),
    ]
    facts = {
        **(source or {}),
        "SHA-256 of the data as fitted": made.checksum,
        "options": ", ".join(f"{name}={value!r}" for name, value in made.options.items()) or "none",
        "limits": ", ".join(f"{name}={value!r}" for name, value in settings.items())
        or "not applicable",
        "seed": str(settings.get("rng", "none: nothing here is random")),
        "versions": ", ".join(versions),
        "citation": result._citation,
    }
    images = [
        f'<img alt="{alt}" width="750" '
        f'src="data:image/png;base64,{base64.b64encode(picture(figure, dpi=150)).decode()}">'
        for alt, figure in zip(("The data and the fit", "Residuals"), figures, strict=False)
    ]
    parts = ["<h1>Growth analysis</h1>", images[0], summary.as_html()]
    if isinstance(result, Result):
        parts += ["<h2>Diagnostics</h2>", images[1], checks_table(result)]
    parts += ["<h2>How this was made</h2>", html_table(pd.DataFrame({"": facts}))]
    if code:
        parts += ["<h2>Code that repeats it</h2>", f"<pre>{html.escape(code)}</pre>"]
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8"><title>Growth '
        "analysis</title>"
        f"<style>{_STYLE}</style></head><body>{''.join(parts)}</body></html>\n"
    )
