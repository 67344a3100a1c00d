"""Drawing several curves together."""

from typing import TYPE_CHECKING, Any

from .._results.drawing import band, colour, finish, floor_at_zero, new_axes, plain, points, spread

if TYPE_CHECKING:
    from .compare_groups import GroupComparison
    from .compare_models import ModelComparison

_MARKERS = "o^sDv"
_DASHES = ("-", "--", "-.", ":")


def groups(comparison: "GroupComparison", ax: Any) -> Any:
    ax = new_axes(ax)
    for position, (name, member) in enumerate(comparison._members.items()):
        seen, shade, fit = member.seen, colour(position), comparison._fits.get(name)
        label = None if fit else f"{plain(name)} (no curve of its own)"
        points(ax, seen.x, seen.y, shade, label, _MARKERS[position % len(_MARKERS)])
        if fit:
            limits = fit.predict_interval(spread(seen.x))
            ax.plot(
                limits.index,
                limits["estimate"],
                _DASHES[position % 4],
                color=shade,
                lw=2,
                label=plain(name),
                zorder=3,
            )
            band(ax, limits.index, limits, shade, 0.25)
    floor_at_zero(ax)
    return finish(ax, seen.x_label, seen.y_label, "lower right")


def models(comparison: "ModelComparison", ax: Any) -> Any:
    ax, seen = new_axes(ax), comparison._sample.seen
    x = spread(seen.x)
    points(ax, seen.x, seen.y)
    if not comparison._ranked:
        return finish(ax, seen.x_label, seen.y_label)
    average = comparison.predict_interval(x)
    band(ax, x, average, "black", 0.2)
    ax.plot(x, average["estimate"], color="#dddddd", lw=6, label="model average, with 95% band")
    for position, (model, fit) in enumerate(comparison._fits.items()):
        weight = comparison._table["weight"].fillna(0)[model]
        ax.plot(
            x,
            fit.predict(x),
            _DASHES[position % 4],
            color=colour(position),
            lw=1.2 + 1.5 * weight,
            label=f"{fit._curve.title}, weight {weight:.0%}",
        )
    floor_at_zero(ax)
    return finish(ax, seen.x_label, seen.y_label, "lower right")
