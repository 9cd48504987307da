"""Tones and bands over time, coloured by level, beside marks for the frames that had trouble."""

from collections.abc import Mapping

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize, to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.transforms import offset_copy
from numpy.typing import NDArray

from ffast_stream.view.figure import style
from ffast_stream.view.model.history import Row, Trouble, Waterfall
from ffast_stream.view.model.shapes import Strips

_QUIET, _NO_DATA, _WEAKEST = range(3)
"""Pixel values. Levels run from the last to 255, and where rows share a pixel the highest wins."""

NO_DATA = "#4A4F57"

LEVEL_COLOURS = ListedColormap(colormaps["viridis"](np.linspace(0.25, 1, 256 - _WEAKEST)))
"""Without viridis's darkest quarter, in which a weak tone would vanish."""

_PALETTE = np.vstack([to_rgba_array(["none", NO_DATA]), LEVEL_COLOURS(np.arange(LEVEL_COLOURS.N))])
_PIXELS = np.rint(255 * _PALETTE).astype(np.uint8).view(np.uint32).ravel()

TONE_WIDTH = 0.03
"""Inches."""

MARKS = {
    Trouble.PARTIAL: ("unexplained", style.ORANGE, "o"),
    Trouble.DROPPED: ("dropped", style.VERMILION, "x"),
    Trouble.CHANNEL_MISSING: ("ADC missing", style.GREY, "s"),
    Trouble.CLIPPED: ("clipped", style.PURPLE, "^"),
}

MARK_SPACING = 6
"""Points between the columns of marks, to the right of the axes."""


class WaterfallPanel:
    """The y axis counts frames from `origin`, which `show` takes."""

    def __init__(self, ax: Axes) -> None:
        self.ax = ax
        style.frequency_axis(ax)
        ax.set_facecolor(style.SCREEN)
        ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        self.scale = ScalarMappable(Normalize(-100, 0), LEVEL_COLOURS)
        """For a colour bar; its limits are in dBFS."""
        self.raster = Raster(ax, self.scale)
        self.marks = {trouble: self._marks(place, trouble) for place, trouble in enumerate(MARKS)}
        self.cursor = Line2D([], [], color=style.YELLOW, linewidth=1)
        """Across the frame on display, if that is not the newest."""
        self.cursor.set_transform(ax.get_yaxis_transform())
        ax.add_artist(self.cursor)
        self.artists: list[Artist] = [self.raster, self.cursor, *self.marks.values()]
        self.legend: list[Artist] = [Patch(color=NO_DATA, label="no data"), *self.marks.values()]

    def show(self, waterfall: Waterfall, origin: int = 0, cursor: int | None = None) -> None:
        self.cursor.set_data(([], []) if cursor is None else ([0, 1], [cursor - origin + 0.5] * 2))
        self.raster.waterfall, self.raster.origin = waterfall, origin
        rows = waterfall.rows
        y = waterfall.first_frame - origin + (np.array([*rows]) + 0.5) * waterfall.frames_per_row
        troubles = np.array([row.trouble for row in rows.values()], dtype=np.int64)
        low, high = sorted(self.ax.get_ylim())
        for trouble, marks in self.marks.items():
            marked = y[(troubles & trouble.value > 0) & (low <= y) & (y <= high)]
            marks.set_data(np.ones(len(marked)), marked)

    def _marks(self, place: int, trouble: Trouble) -> Line2D:
        label, colour, marker = MARKS[trouble]
        beside = offset_copy(
            self.ax.get_yaxis_transform(),
            self.ax.get_figure(root=True),
            x=MARK_SPACING * (place + 1),
            units="points",
        )
        marks = Line2D([], [], linestyle="none", marker=marker, markersize=3, color=colour)
        marks.set(label=label, transform=beside, clip_on=False, in_layout=False)
        self.ax.add_artist(marks)
        return marks


class Raster(Artist):
    """Paints the signals at the resolution of whatever it is drawn on, so zooming shows more."""

    def __init__(self, ax: Axes, scale: ScalarMappable) -> None:
        super().__init__()
        self.waterfall = Waterfall(0, 1, {})
        self.origin = 0
        self._ax, self._scale = ax, scale
        self._painted: dict[int, tuple[Row, NDArray[np.uint8]]] = {}
        self._painted_for: object = None
        self.set_in_layout(False)
        ax.add_artist(self)

    def draw(self, renderer: RendererBase) -> None:
        box, zoom = self._ax.bbox, renderer.get_image_magnification()
        width, height = round(box.width * zoom), round(box.height * zoom)
        if not self.waterfall.rows or min(width, height) < 1:
            return
        tone_width = max(round(TONE_WIDTH * self._ax.figure.dpi * zoom), 1)
        pixels = _PIXELS.take(self._pixel_rows(self._rows(width, tone_width), height))
        context = renderer.new_gc()
        context.set_clip_rectangle(box)
        image = pixels.view(np.uint8).reshape(height, width, 4)
        renderer.draw_image(context, round(box.x0), round(box.y0), image)
        context.restore()

    def _rows(self, width: int, tone_width: int) -> NDArray[np.uint8]:
        """(rows, width) pixel values, oldest first, between two empty rows."""
        rows = self.waterfall.rows
        painted = self._bring_up_to_date(rows, width, tone_width)
        place = np.array([*painted]) - min(rows) + 1
        grid = np.full((place.max() + 2, width), _NO_DATA, np.uint8)
        grid[[0, -1]] = _QUIET
        grid[place] = [pixels for _, pixels in painted.values()]
        return grid

    def _bring_up_to_date(
        self, rows: Mapping[int, Row], width: int, tone_width: int
    ) -> dict[int, tuple[Row, NDArray[np.uint8]]]:
        """Each row with its pixels. Only new rows are painted, unless the axes have changed."""
        axes = width, tone_width, self._ax.get_xlim(), self._scale.get_clim()
        if axes != self._painted_for:
            self._painted, self._painted_for = {}, axes
        self._painted = {i: kept for i, kept in self._painted.items() if rows.get(i) is kept[0]}
        if new := [i for i in rows if i not in self._painted]:
            pixels = self._paint([rows[i] for i in new], width, tone_width)
            self._painted |= {i: (rows[i], own) for i, own in zip(new, pixels, strict=True)}
        return self._painted

    def _paint(self, rows: list[Row], width: int, tone_width: int) -> NDArray[np.uint8]:
        place, grid = np.arange(len(rows)), np.full((len(rows), width), _QUIET, np.uint8)
        grid[[bool(row.trouble & Trouble.DROPPED.value) for row in rows]] = _NO_DATA
        frequency = np.concatenate([row.lines.frequency for row in rows])
        level = np.concatenate([row.lines.level for row in rows])
        row_of = np.repeat(place, [len(row.lines.level) for row in rows])
        left, right = self._ax.get_xlim()
        x = (frequency - left) * (width / (right - left))
        seen = (x >= 0) & (x <= width)
        shade = self._shade(level[seen])
        column = np.clip(x[seen] - (tone_width - 1) / 2, 0, max(width - tone_width, 0))
        first = row_of[seen] * width + column.astype(np.int64)
        for step in range(min(tone_width, width)):
            np.maximum.at(grid.reshape(-1), first + step, shade)

        strips = Strips.join([row.strips for row in rows])
        row_of = np.repeat(place, [len(row.strips.level) for row in rows])
        strip, column = strips.cells(left, right, width)
        shade = self._shade(strips.level)
        np.maximum.at(grid.reshape(-1), row_of[strip] * width + column, shade[strip])
        return grid

    def _shade(self, level: NDArray[np.float64]) -> NDArray[np.uint8]:
        return np.interp(level, self._scale.get_clim(), (_WEAKEST, 255)).astype(np.uint8)

    def _pixel_rows(self, grid: NDArray[np.uint8], height: int) -> NDArray[np.uint8]:
        """Stretch or squeeze the rows to pixels, from the bottom up. None is skipped."""
        waterfall = self.waterfall
        y = np.linspace(*self._ax.get_ylim(), height + 1) + (self.origin - waterfall.first_frame)
        edges = y / waterfall.frames_per_row - min(waterfall.rows) + 1
        edges = np.clip(edges, 0, len(grid) - 1).astype(np.int64)
        first, stop = np.minimum(edges[:-1], edges[1:]), np.maximum(edges[:-1], edges[1:])
        pixels = grid[first]
        for step in range(1, (stop - first).max()):
            np.maximum(pixels, grid[np.where(first + step < stop, first + step, first)], out=pixels)
        return pixels
