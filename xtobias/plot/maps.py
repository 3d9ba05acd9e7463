"""What maps share: their axes, their coastlines, and names that keep clear of each other."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import LineCollection
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from xtobias.numerics.common.arrays import Floats
from xtobias.plot import outlines, style

# Where a name may stand, in order of preference: to the right, to the left, above, and so on.
_SIDES = [(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)]
_ALIGNMENTS = {1: ("left", "bottom"), 0: ("center", "center"), -1: ("right", "top")}
_GAP_POINTS, _DOT_POINTS = 5, 3


def lay_out(ax: Axes, lon: Floats, lat: Floats) -> None:
    """Make the axes a map of some places, with the shores and borders around them."""
    margin = 3 * np.max([np.ptp(lon), np.ptp(lat), 4])
    for layer, width in zip(outlines.LAYERS, (0.7, 0.35), strict=True):
        lines = outlines.lines_near(layer, lon, lat, margin)
        drawn = LineCollection(lines, colors=style.GREY, linewidths=width, label=f"_{layer}")
        ax.add_collection(drawn, autolim=False)
    ax.set_aspect(1 / max(np.cos(np.radians(lat.mean())), 0.1))
    ax.xaxis.set_major_formatter(lambda x, _: f"{(x + 180) % 360 - 180:g}".replace("-", "−"))
    ax.locator_params(axis="x", nbins="auto", steps=[1, 2, 5, 10], min_n_ticks=1)
    ax.set(xlabel="Longitude (°E)", ylabel="Latitude (°N)")


def name_places(ax: Axes, labels: Sequence[object], lon: Floats, lat: Floats) -> None:
    """Write each label beside its place, or not at all where there is no room."""
    options = {"textcoords": "offset points", "fontsize": "x-small", "in_layout": False}
    names = [
        ax.annotate(style.text(label), place, (0, 0), **options)  # type: ignore[arg-type]
        for label, place in zip(labels, zip(lon, lat, strict=True), strict=True)
    ]
    ax.add_artist(_Placer(ax, names))


class _Placer(Artist):
    """Moves the names just before they are drawn, when the map's size and limits are known."""

    def __init__(self, ax: Axes, names: list[Annotation]) -> None:
        super().__init__()
        self._ax, self._names = ax, names
        self.set(zorder=-1, in_layout=False)

    def draw(self, renderer: RendererBase) -> None:
        radius, frame = renderer.points_to_pixels(_DOT_POINTS), self._ax.bbox
        dots = self._ax.transData.transform([name.xy for name in self._names])
        taken = [Bbox([dot - radius, dot + radius]) for dot in dots]
        for name in self._names:
            name.set_visible(True)
            for right, up in _SIDES:
                name.set(ha=_ALIGNMENTS[right][0], va=_ALIGNMENTS[up][1])
                name.set_position((_GAP_POINTS * right, _GAP_POINTS * up))
                box = name.get_window_extent(renderer)
                inside = frame.contains(*box.min) and frame.contains(*box.max)
                if inside and not box.count_overlaps(taken):
                    taken.append(box)
                    break
            else:
                name.set_visible(False)
