"""What all figures share."""

import matplotlib.pyplot as plt
from matplotlib.axes import Axes

# Okabe and Ito's palette, which stays distinct with every common colour blindness.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"
SKY = "#56B4E9"
PURPLE = "#CC79A7"
GREY = "#777777"
BLACK = "#000000"
CYCLE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, GREY, BLACK)
COLORMAP = "viridis"


def axes(ax: Axes | None) -> Axes:
    """Return the user's axes, or those of a new figure."""
    if ax is None:
        _, ax = plt.subplots(figsize=(8, 4), layout="constrained")
        ax.spines[["top", "right"]].set_visible(False)
    return ax
