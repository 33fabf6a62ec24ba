"""Draw the pictures of how_it_works.rst into doc/figures. They are a sketch, and not a run."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

RED, GREEN, BLUE, PALE_RED, PALE_GREEN = "#c0392b", "#1e8449", "#1f5fa8", "#f5c9c4", "#c9e8d2"
FIRST = np.array([[0.22, 0.42], [0.55, 0.58]])
CALLS = np.vstack([FIRST, [[0.09, 0.78], [0.45, 0.22], [0.8, 0.08], [0.27, 0.8], [0.8, 0.33]]])


def limit(strength):
    return 0.2 / (strength + 0.11) - 0.1


def fails(points):
    return points[:, 1] <= limit(points[:, 0])


def decided(points, calls):
    failed, safe = calls[fails(calls)], calls[~fails(calls)]
    below, above = (points[:, None] <= failed).all(axis=2), (points[:, None] >= safe).all(axis=2)
    return below.any(axis=1) | above.any(axis=1)


def panel(axes, title, calls):
    for (x, y), failed in zip(calls, fails(calls), strict=True):
        corner, size = ((0, 0), (x, y)) if failed else ((x, y), (1 - x, 1 - y))
        axes.add_patch(plt.Rectangle(corner, *size, color=PALE_RED if failed else PALE_GREEN))
        axes.plot(x, y, "s", color=RED if failed else GREEN, markersize=7, zorder=4)
    axes.set(xlim=(0, 1), ylim=(0, 1), xticks=[], yticks=[], aspect=1, title=title)
    axes.set(xlabel="first input, toward safety", ylabel="second input, toward safety")


def pair():
    return plt.subplots(1, 2, figsize=(8.4, 4.3), layout="constrained")


def save(figure, name):
    figure.savefig(
        Path(__file__).parents[1] / "figures" / f"{name}.png", dpi=90, bbox_inches="tight"
    )


strengths = np.linspace(0.0, 1.0, 200)
figure, (left, right) = pair()
panel(left, "Two calls", FIRST)
left.text(0.11, 0.2, "all\nfail", ha="center", va="center", color=RED)
left.text(0.78, 0.8, "all safe", ha="center", va="center", color=GREEN)
panel(right, "Seven calls", CALLS)
right.plot(strengths, limit(strengths), ":", color="black")
right.text(0.17, 0.12, "lower\nbound", ha="center", va="center", color=RED)
right.text(0.57, 0.45, "undecided", ha="center", va="center")
right.text(0.78, 0.8, "1 - upper bound", ha="center", va="center", color=GREEN)
save(figure, "quadrants")

sample = np.random.default_rng(3).random((110, 2))
sample = sample[~decided(sample, CALLS)]
chosen = (sample[:, 0] > 0.33) & (sample[:, 0] < 0.8) & (sample[:, 1] > limit(0.33) + 0.05)
cover = sample[chosen].min(axis=0) - 0.012
calls = np.vstack([CALLS, cover])
figure, (left, right) = pair()
panel(left, "A random sample, and a guess", CALLS)
panel(right, f"One more call labels {decided(sample, calls).sum()} points", calls)
for axes in left, right:
    axes.plot(strengths, limit(strengths) + 0.012, "--", color=BLUE)
    axes.plot(*sample.T, "o", color="black", markerfacecolor="white", markersize=5)
right.plot(*sample[decided(sample, calls)].T, "o", color=GREEN, markersize=5)
save(figure, "audit")
