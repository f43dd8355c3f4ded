"""Each figure of a sweep against the quantity that sways it most."""

import os

from telecube._bench.sweep.study import Study
from telecube._bench.sweep.trial import LIMITS, TrialResult
from telecube._io.origin import when
from telecube._io.plots import new_figure, save_figure

_GOOD, _BAD = "#2a6fb0", "#c62f26"
_LIMIT_SHOWN_FROM = 0.6  # a limit that is further off would squeeze the points into a strip


def _sway(outcomes: list[TrialResult], quantity: str, figure: str) -> float:
    """How much a quantity affects a figure: the variance that a fitted parabola explains.

    A straight line would miss a load, which does harm in both directions.
    """
    import numpy as np

    x = np.array([outcome.plant[quantity] for outcome in outcomes])
    y = np.array([outcome.figures[figure] for outcome in outcomes])
    if len(outcomes) < 4:
        return 0.0
    return float(np.var(np.polynomial.Polynomial.fit(x, y, 2)(x)))


def save(study: Study, path: str | os.PathLike[str]) -> None:
    whole = [outcome for outcome in study.outcomes if not outcome.fault]
    faulted = [outcome for outcome in study.outcomes if outcome.fault]
    figure = new_figure(10, 7)
    of = study.origin.module or "the paper's module"
    figure.suptitle(
        f"{study.passed} of {len(study.outcomes)} plants meet the spec\n"
        f"Simulated on {when(study.origin)}, for {of}",
        parse_math=False,
    )
    for axes, (key, limit) in zip(figure.subplots(2, 2).flat, LIMITS.items(), strict=True):
        across = max(study.varied, key=lambda quantity: _sway(whole, quantity, key), default=None)
        place = {o.number: o.plant[across] if across else o.number for o in study.outcomes}
        for over, style in ((False, "o"), (True, "s")):
            group = [outcome for outcome in whole if (key in outcome.missed) == over]
            x, y = [place[o.number] for o in group], [o.figures[key] for o in group]
            axes.plot(x, y, style, color=_BAD if over else _GOOD, markersize=4)
        used = max((outcome.used(key) for outcome in whole), default=1.0)
        axes.set_title(f"the worst is at {used:.0%} of the limit, {limit.most:g} {limit.unit}")
        if used > _LIMIT_SHOWN_FROM:
            axes.axhline(limit.most, color=_BAD, linestyle="--", label="limit")
        if faulted:
            x, y = [place[o.number] for o in faulted], [1.0] * len(faulted)
            top = axes.get_xaxis_transform()
            axes.plot(x, y, "x", color=_BAD, transform=top, clip_on=False, label="fault")
        axes.set(xlabel=across or "plant", ylabel=f"{limit.label} ({limit.unit})")
        axes.grid(alpha=0.3)
        if faulted or used > _LIMIT_SHOWN_FROM:
            axes.legend()
    save_figure(figure, path)
