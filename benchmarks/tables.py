"""Turns the benchmarks' figures into ratios, as Markdown tables and as a picture."""

import subprocess
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from measure import Figures

MET = 0x3B75AF
MISSED = 0xD55E00


@dataclass(frozen=True)
class Goal:
    name: str
    measured: float
    bound: float
    at_least: bool = False

    @property
    def margin(self) -> float:
        """Above 1 if the goal is met."""
        return self.measured / self.bound if self.at_least else self.bound / self.measured


def markdown(head: Sequence[str], rows: Iterable[Sequence[str | float]]) -> str:
    def line(cells: Sequence[str | float]) -> str:
        return (
            "| "
            + " | ".join(c if isinstance(c, str) else f"{c:#.3g}".rstrip(".") for c in cells)
            + " |"
        )

    lines = [line(row) for row in rows]
    return "\n".join([line(head), "|---" * len(head) + "|", *lines, ""]) if lines else ""


def problems(figures: Figures) -> Figures:
    """The contests that have hand-coded kernels."""
    return {name: times for name, times in figures.items() if "tuned" in times}


def goals(figures: Figures) -> Iterator[Goal]:
    """Those for which this run has figures."""
    if square := figures.get("Burgers 512^2"):
        yield Goal("kernel<3>() over tuned SIMD, 512^2", square["kernel"] / square["tuned"], 1.05)
        for name, key in (("kernel<3>()", "kernel"), ("weno5()", "weno5")):
            speedup = square[key] / square[key + "_2"]
            yield Goal(f"One thread over two, {name}, 512^2", speedup, 1.8, at_least=True)
    gains = {n: t["plain"] / t["kernel"] for n, t in problems(figures).items() if "plain" in t}
    if several := [gain for name, gain in gains.items() if "^" in name]:
        yield Goal("Plain loops over kernel<3>(), least in 2D to 4D", min(several), 5, True)
    if single := [gain for name, gain in gains.items() if "^" not in name]:
        yield Goal("The same on one long line", min(single), 3, at_least=True)
    if whole := figures.get("Whole solve"):
        for name, key, bound in (("weno5()", "weno5", 0.67), ("kernel<3>()", "kernel", 2)):
            yield Goal(
                f"{name} over hand-coded WENO5, whole solve",
                whole[key] / whole["hand_weno5"],
                bound,
            )
    for cells in (320, 1280):
        if line := figures.get(f"Graded line {cells}"):
            gain = line["weno5"] / line["kernel"]
            yield Goal(f"weno5() over kernel<3>(), {cells} graded cells", gain, 100, at_least=True)
    if air := figures.get("Air3D"):
        yield Goal(
            "hj_reachability over Hamlet, Air3D", air["hj_reachability"] / air["hamlet"], 5, True
        )
    if sizes := figures.get("Scaling"):
        for name, key in (("kernel<3>()", "kernel"), ("weno5()", "weno5")):
            for times, side in ((10, 1620), (100, 5120)):
                growth = sizes[f"{key}_{side}"] / sizes[f"{key}_512"]
                yield Goal(f"A node at {times} times the nodes, {name}", growth, 1.3)
    memory = {
        int(n.partition("^")[2] or 1): v for n, v in figures.items() if n.startswith("Memory")
    }
    for dimension, values in sorted(memory.items()):
        yield Goal(
            f"Values a node in {dimension}D, kernel<3>()", values["kernel"], 4 + 2 * dimension
        )
        yield Goal(f"Values a node in {dimension}D, weno5()", values["weno5"], 4)
    if seconds := figures.get("Compiling"):
        yield Goal(
            "Compiling the README over the includes", seconds["readme"] / seconds["includes"], 4
        )


def goal_table(figures: Figures) -> str:
    rows = [
        [
            g.name,
            g.measured,
            f"{'≥' if g.at_least else '≤'} {g.bound}",
            "yes" if g.margin >= 1 else "**no**",
        ]
        for g in goals(figures)
    ]
    return markdown(["Measure", "Ratio", "Goal", "Met"], rows)


def problem_table(figures: Figures) -> str:
    head = [
        "Problem",
        "Kernel, ns",
        "Over tuned",
        "Plain over it",
        "Two threads",
        "WENO5, ns",
        "Over hand-coded",
        "Two threads",
    ]
    return markdown(
        head,
        (
            [
                name,
                t["kernel"],
                t["kernel"] / t["tuned"],
                t["plain"] / t["kernel"] if "plain" in t else "",
                t["kernel"] / t["kernel_2"],
                t["weno5"],
                t["weno5"] / t["hand_weno5"],
                t["weno5"] / t["weno5_2"],
            ]
            for name, t in problems(figures).items()
        ),
    )


def domain_table(figures: Figures) -> str:
    times = figures.get("Domains", {})
    return markdown(
        ["Over the periodic square in doubles", "kernel<3>()", "weno5()"],
        (
            [kind, *(times[f"{s}_{kind}"] / times[f"{s}_periodic"] for s in ("kernel", "weno5"))]
            for kind in ("float", "outflow", "graded", "embedded")
            if times
        ),
    )


def other_figures(figures: Figures) -> str:
    """As they were measured: nanoseconds, but seconds for Air3D and for compiling."""
    return "".join(
        f"{name}: " + ", ".join(f"{key} {value:.4g}" for key, value in values.items()) + "\n"
        for name, values in figures.items()
        if name.startswith(("Graded", "Peak", "Air3D", "Compiling"))
    )


def draw(figures: Figures, path: Path) -> bool:
    """A bar for each goal, from the goal itself to the measured ratio. False if there is none."""
    found = list(goals(figures))
    if not found:
        return False
    rows = "".join(
        f'{k} "{goal.name}" {goal.margin} {MET if goal.margin >= 1 else MISSED} '
        f"{goal.measured:.3g}\n"
        for k, goal in enumerate(found)
    )
    margins = [1, *(goal.margin for goal in found)]
    script = f"""
set terminal pngcairo size 900,{90 + 24 * len(found)} font "DejaVu Sans,10" noenhanced
$goals << END
{rows}END
unset key
set logscale x 2
set xrange [{min(margins) / 1.3}:{max(margins) * 1.3}]
set yrange [{len(found) - 0.4}:-0.6]
set ytics scale 0
set xlabel "Times better than the goal (each bar is labelled with its measured ratio)"
set arrow from 1, graph 0 to 1, graph 1 nohead front
plot $goals using 3:1:(1):3:($1 - 0.35):($1 + 0.35):4:ytic(2) with boxxyerror \\
        fill solid noborder linecolor rgb variable, \\
    "" using ($3 > 1 ? $3 : 1):1:(strcol(5)) with labels left offset 0.5, 0
"""
    picture = subprocess.run(["gnuplot"], input=script.encode(), stdout=subprocess.PIPE, check=True)
    path.write_bytes(picture.stdout)
    return True
