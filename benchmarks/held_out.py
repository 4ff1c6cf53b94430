"""Fit the ridership model on all counted cities but one, and judge it on that one, in turn."""

from dataclasses import replace

import numpy as np
from scipy import optimize, stats

from benchmarks.common import header, row, title
from benchmarks.counted_cities import FILES, CountedCity, correlations, overlap
from geotransit.scoring.assignment import assign
from geotransit.study.ridership.estimate import find_riders
from geotransit.study.ridership.level import supported_hours
from geotransit.study.ridership.parameters import RidershipParams
from geotransit.study.ridership.trip_ends import stop_use, surroundings_of

# The fit starts from departures alone, and knows nothing of the product's numbers.
NEUTRAL = RidershipParams(1, 0, 0, 0, 1, 1)
CONFIDENCE = 0.95


def fit(cities, surroundings):
    """Return the numbers that suit some cities, each of which counts as much."""

    def with_shape(values):
        return RidershipParams(*values, 1, 1)

    def errors(values):
        parts = []
        for city in cities:
            today, use = city.evidence.today, stop_use(surroundings[city], with_shape(values))[1]
            tails, often = today.hop_tails, today.hop_frequencies * today.bus_hops
            shares = often / np.maximum(np.bincount(tails, often), 1e-300)[tails]
            found, counted = city.gathered(use[tails] * shares), city.counted
            # Roots keep the busiest few squares from deciding everything.
            parts.append(np.sqrt(found / found.sum()) - np.sqrt(counted / counted.sum()))
        return np.concatenate(parts)

    shape = optimize.least_squares(errors, [*vars(NEUTRAL).values()][:4]).x
    rates = np.log([city.total / supported_hours(surroundings[city]) for city in cities])
    # The interval in which one more city should fall.
    spread = rates.std(ddof=1) * np.sqrt(1 + 1 / len(rates))
    width = spread * stats.t.ppf((1 + CONFIDENCE) / 2, len(rates) - 1)
    return replace(
        with_shape(shape), boardings_per_hour=np.exp(rates.mean()), level_range=np.exp(width)
    )


def judged(city, params):
    """Return a city's boardings of a day, as its counts are gathered, and their printed range."""
    evidence = city.evidence
    riders = find_riders(evidence, params=params)
    boardings = assign(evidence.centres.with_travel(riders.judged), evidence.today).boardings
    return evidence.settings.model.hours_per_day * city.gathered(boardings), riders.boardings_range


def main():
    cities = [CountedCity(name) for name in FILES]
    surroundings = {city: surroundings_of(city.evidence) for city in cities}
    header(
        "Held out",
        "Log correlation (departures)",
        "Plain (departures)",
        "In the right square, or on the right line",
        "Modelled over counted",
        "Counted",
        "Printed range",
    )
    for city in cities:
        others = [other for other in cities if other is not city]
        found, (low, high) = judged(city, fit(others, surroundings))
        fits = ["", ""]
        if city.by_stop:
            both = (correlations(own, city.counted) for own in (found, city.departures()))
            fits = [f"{ours:.3f} ({plain:.3f})" for ours, plain in zip(*both, strict=True)]
        row(
            title(city.name),
            *fits,
            f"{overlap(found, city.counted):.0%}",
            f"{found.sum() / city.total:.2f}",
            f"{city.total:,.0f}",
            f"{low:,.0f} to {high:,.0f}",
        )
    numbers = (f"{key}={value:.3g}" for key, value in vars(fit(cities, surroundings)).items())
    print("\nFitted on all, for the product:", ", ".join(numbers))


if __name__ == "__main__":
    main()
