"""A field alone: a profile or its course on a ring, maps in a plane, and slices through a volume."""

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from chemoexp.base.arrays import Array
from chemoexp.base.dimensions import CONCENTRATION, LENGTH, TIME
from chemoexp.base.units import Units
from chemoexp.plots.style import literal, series
from chemoexp.plots.words import with_unit

_MOST_PROFILES = 4
_MOST_MAPS = 3


def draw_field(drawn: Figure, times: Array, axes: list[Array], c: Array, units: Units, title: str) -> None:
    drawn.suptitle(literal(title))
    x, y = (with_unit(f"position {name}", LENGTH, units) for name in "xy")
    level = with_unit("concentration", CONCENTRATION, units)
    when = [f"t = {units.show(float(f'{time:.4g}'), TIME)}" for time in times]
    if len(axes) == 1 and len(times) <= _MOST_PROFILES:
        panel = drawn.subplots()
        for index, label in enumerate(when):
            panel.plot(axes[0], c[index], label=label, **series(index))[0].set_marker("")
        panel.set(xlabel=x, ylabel=level, ylim=(0, None))
        drawn.legend(loc="outside right upper")
        return
    norm = Normalize(0, c.max() or 1)
    if len(axes) == 1:
        drawn.set_size_inches(8, 3.4)
        panel = drawn.subplots()
        image = panel.pcolormesh(times, axes[0], c.T, norm=norm, rasterized=True)
        panel.set(xlabel=with_unit("time", TIME, units), ylabel=x)
        drawn.colorbar(image, label=level)
        return
    shown = np.unique(np.linspace(0, len(times) - 1, _MOST_MAPS).round().astype(int))
    drawn.set_size_inches(1.6 + 2.6 * len(shown), 3.6)
    panels = drawn.subplots(1, len(shown), sharey=True, squeeze=False)[0]
    for panel, index in zip(panels, shown, strict=True):
        plane, heading = c[index], when[index]
        if len(axes) == 3:
            # A slice at a fixed height would miss small patches.
            height = np.unravel_index(plane.argmax(), plane.shape)[2]
            plane = plane[..., height]
            heading += f"\nslice through the peak, z = {units.show(float(f'{axes[2][height]:.3g}'), LENGTH)}"
        image = panel.pcolormesh(axes[0], axes[1], plane.T, norm=norm, rasterized=True)
        panel.set(title=heading, xlabel=x, aspect="equal")
    panels[0].set_ylabel(y)
    drawn.colorbar(image, ax=panels, label=level, shrink=0.8)
