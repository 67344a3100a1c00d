"""Drawing the paths of individuals."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.collections import LineCollection

from .._results.drawing import BLUE, GREY, RED, finish, new_axes, points, spread

if TYPE_CHECKING:
    from .path_result import PathFit

_MOST_STEPS = 5000


def paths(fit: "PathFit", ax: Any) -> Any:
    ax, records, p = new_axes(ax), fit._records, fit._estimates
    time, length, x_label = records.time, records.length, records.x_label
    if records.origin is not None:
        # Ages are unknown, so slide each animal along until its first length sits on the curve.
        share = np.minimum(length[records.first] / p["linf"], 0.98)
        time = time - (time[records.first] + np.log1p(-share) / p["k"])[records.animal]
        p, x_label = {**p, "t0": 0.0}, "years since length zero, judged from the first length"
    if fit.n_individuals == 1:
        points(ax, time, length, label="observed")
        ends = records.ends
        ax.plot(
            time[ends],
            fit._fitted()[-ends.size :],
            "+",
            color=RED,
            label="predicted from the length before",
        )
    else:
        ends = records.ends[:: 1 + records.ends.size // _MOST_STEPS]
        corners = np.column_stack([time, length])
        steps = np.stack([corners[ends - 1], corners[ends]], axis=1)
        ax.add_collection(
            LineCollection(list(steps), colors=GREY, lw=0.7, alpha=0.5, label="one animal's step")
        )
    ax.plot(spread(time), fit._curve.length(spread(time), p), color=BLUE, lw=2, label="mean curve")
    ax.autoscale_view()
    return finish(ax, x_label, records.y_label, "lower right")
