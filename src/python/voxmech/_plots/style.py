"""The look that all panels share, and saving a figure."""

from __future__ import annotations

import io
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import unknown_name
from .._output.files import write_file

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.figure import Figure

INK, GREY, ACCENT, GRID = "#1f5a96", "#8a8f98", "#d9622b", "#e8eaed"


def save(figure: Figure, path: Path) -> Path:
    kind, kinds = path.suffix[1:].lower() or "png", figure.canvas.get_supported_filetypes()
    if kind not in kinds:
        raise unknown_name("picture format", kind, kinds)
    picture = io.BytesIO()
    figure.savefig(picture, format=kind, dpi="figure")
    write_file(path, picture.getvalue())
    return path


def dress(axes: Axes, title: str, x: str, y: str) -> None:
    title, x, y = (text.replace("$", r"\$") for text in (title, x, y))  # not mathtext
    axes.set_title(title, loc="left", fontsize=11, pad=16)
    axes.set(xlabel=x, ylabel=y)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(which="both", color=GREY, labelsize=9)
    axes.ticklabel_format(scilimits=(-3, 4), useMathText=True)


def colour_bar(axes: Axes, colours: ScalarMappable, width: float, **options: Any) -> None:
    """At the right, `width` times as wide as the panel."""
    from matplotlib.ticker import ScalarFormatter

    numbers = ScalarFormatter(useMathText=True)
    numbers.set_powerlimits((-3, 4))
    bar = axes.inset_axes((1.01 + width / 2, 0, width, 1))
    axes.figure.colorbar(colours, cax=bar, format=numbers, **options)
    bar.spines[:].set_visible(False)
    bar.tick_params(color=GREY, labelsize=9)
    bar.yaxis.set_offset_position("left")


def colour_scale(values: np.ndarray, colours: str | None = None) -> tuple[ScalarMappable, str]:
    """Colours for these values, and the ends of the scale that a few outliers pass."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    values = values[np.isfinite(values)]
    least, low, high, most = np.percentile(values, [0, 1, 99, 100]) if values.size else np.zeros(4)
    reach = (high - low) / 2 if high - low > 1e-6 * (most - least) else np.inf
    low, high = low if low - least > reach else least, high if most - high > reach else most
    largest = max(-low, high)
    signed = min(-low, high) > 0.05 * largest
    if signed:
        low, high = -largest, largest
    elif high - low <= 1e-6 * largest:  # uniform: do not paint the round-off
        low, high = low - 0.05 * (largest or 1), high + 0.05 * (largest or 1)
    ends = [["neither", "max"], ["min", "both"]][int(least < low)][int(most > high)]
    palette = colours or ("coolwarm" if signed else "viridis")
    return ScalarMappable(Normalize(low, high), palette), ends
