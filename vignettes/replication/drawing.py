"""The sketch of the two partial areas."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.special import ndtr, ndtri


def partial_areas(fpf: float, tpf: float) -> None:
    x = np.linspace(0, 1, 1001)
    y = ndtr(1.2 + ndtri(x))
    _, axes = plt.subplots(1, 3, figsize=(10.5, 3.8), layout="constrained")
    panels = [
        (x, y, 0, x <= fpf, f"FPF up to {fpf}", "FPF", "TPF"),
        (x, y, tpf, y >= tpf, f"TPF from {tpf}", "FPF", "TPF"),
        (y, 1 - x, 0, y >= tpf, f"TPF from {tpf}, rotated", "TPF", "1 - FPF"),
    ]
    for ax, (across, up, floor, kept, title, xlabel, ylabel) in zip(axes, panels, strict=True):
        ax.plot(across, up, color="black")
        ax.fill_between(across, floor, up, where=kept, color="#0072B2", alpha=0.3, linewidth=0)
        ax.set(title=title, xlabel=xlabel, ylabel=ylabel, xlim=(0, 1), ylim=(0, 1), aspect=1)
