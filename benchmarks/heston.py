"""heston.py PROGRAM: the least times in which Hamlet and QuantLib price Heston's put to 4e-4.

Each side tries a range of grids, and its fastest that is accurate enough counts. QuantLib solves
once for each spot, and is timed for one of those. Hamlet's one solve gives all five.
"""

import itertools
import subprocess
import sys
import time

import QuantLib as ql

WANTED = 4e-4
PRICES = {8: 2.0, 9: 1.10763, 10: 0.520038, 11: 0.213681, 12: 0.082046}

Trial = tuple[float, float, str]  # The error, the seconds and the grid.


def quantlib_price(spot: float, steps: int, cells: int, rows: int) -> tuple[float, float]:
    """The price, and the seconds that it took."""
    today = ql.Date(1, 1, 2020)
    ql.Settings.instance().evaluationDate = today
    rate, dividend = (
        ql.YieldTermStructureHandle(ql.FlatForward(today, value, ql.Actual360()))
        for value in (0.1, 0.0)
    )
    quote = ql.QuoteHandle(ql.SimpleQuote(spot))
    model = ql.HestonModel(ql.HestonProcess(rate, dividend, quote, 0.0625, 5, 0.16, 0.9, 0.1))
    put = ql.VanillaOption(
        ql.PlainVanillaPayoff(ql.Option.Put, 10), ql.AmericanExercise(today, today + 90)
    )
    put.setPricingEngine(ql.FdHestonVanillaEngine(model, steps, cells, rows))
    start = time.perf_counter()
    return put.NPV(), time.perf_counter() - start


def quantlib_trial(steps: int, cells: int, rows: int) -> Trial:
    runs = {spot: quantlib_price(spot, steps, cells, rows) for spot in PRICES}
    return (
        max(abs(price - PRICES[spot]) for spot, (price, _) in runs.items()),
        min(seconds for _, seconds in runs.values()),
        f"{cells} by {rows} nodes, {steps} steps",
    )


def hamlet_trials(program: str) -> list[Trial]:
    output = subprocess.run([program], capture_output=True, text=True, check=True).stdout
    rows = (line.split(maxsplit=2) for line in output.splitlines())
    return [(float(error), float(seconds), grid) for error, seconds, grid in rows]


def fastest(name: str, trials: list[Trial]) -> float:
    accurate = [trial for trial in trials if trial[0] <= WANTED]
    if not accurate:
        raise SystemExit(f"{name} reaches {WANTED} on none of its grids")
    error, seconds, grid = min(accurate, key=lambda trial: trial[1])
    print(f"{name}: {error:.1e} in {seconds * 1000:.1f} ms, on {grid}")
    return seconds


def main() -> None:
    grids = itertools.product((100, 150, 200, 300), (100, 150, 200), (12, 18, 25, 35))
    theirs = fastest("QuantLib", [quantlib_trial(*grid) for grid in grids])
    ours = fastest("Hamlet", hamlet_trials(sys.argv[1]))
    print(f"QuantLib over Hamlet: {theirs / ours:.2f}")


if __name__ == "__main__":
    main()
