"""Draw the manual's picture of a pass and of one slice."""

from pathlib import Path

import click
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

OUT = Path("out")
PROBE, REGISTER = 1.0, 0.0
STEP, ORACLE, REFLECTION, PLAIN = "#dbe7f5", "#fde3c8", "#dcefdc", "white"


def box(axes: Axes, x: float, width: float, wires: list[float], text: str, colour: str) -> None:
    low, high = min(wires) - 0.3, max(wires) + 0.3
    style = "round,pad=0,rounding_size=0.08"
    axes.add_patch(
        FancyBboxPatch((x - width / 2, low), width, high - low, style, fc=colour, zorder=2)
    )
    axes.text(x, (low + high) / 2, text, ha="center", va="center", fontsize=10, zorder=3)


def wires(axes: Axes, title: str, labels: tuple[str, str]) -> None:
    for y, label, width in zip((PROBE, REGISTER), labels, (1, 3), strict=True):
        axes.plot([0, 13.2], [y, y], color="black", lw=width, zorder=1)
        axes.text(-0.1, y, label, ha="right", va="center", fontsize=10)
    axes.set_title(title, loc="left", fontsize=11, fontweight="bold")
    axes.set(xlim=(-1.7, 13.3), ylim=(-0.5, 1.45))
    axes.axis("off")


@click.command(help=__doc__)
def main() -> None:
    figure = Figure(figsize=(10, 3.7), layout="constrained")
    whole, one = figure.subplots(2)
    both = [PROBE, REGISTER]

    wires(whole, "A pass: each decay of the probe heralds a step", ("probe |1⟩", "register |ψ⟩"))
    for x, name in ((1.2, "1"), (5.3, "2"), (10.2, "m")):
        box(whole, x, 1.8, both, f"step {name}\nslice × L", STEP)
        box(whole, x + 1.7, 1.1, [PROBE], "read 0?", PLAIN)
    for x in (3.9, 8.0):
        box(whole, x, 0.5, [PROBE], "X", PLAIN)
    for y in both:
        whole.text(8.8, y, " … ", ha="center", va="center", backgroundcolor="white", fontsize=10)
    box(whole, 12.2, 2.0, [REGISTER], "read the\nminimiser", PLAIN)

    wires(one, "A slice: the probe picks the old set (1) or the new one (0)", ("probe", "register"))
    for x, text in ((0.9, "Rx(cτ)"), (2.5, "Rz(−ωτ)"), (12.2, "Rx(cτ)")):
        box(one, x, 1.3, [PROBE], text, PLAIN)
    for x in (4.7, 9.9):
        box(one, x, 2.3, both, "half an oracle:\na phase on\nthe set", ORACLE)
    box(one, 7.3, 2.3, both, "reflection:\na phase on |ψ⟩", REFLECTION)

    OUT.mkdir(exist_ok=True)
    figure.savefig(OUT / "circuit.png", dpi=150)


if __name__ == "__main__":
    main()
