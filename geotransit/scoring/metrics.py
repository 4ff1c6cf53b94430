"""The figures that a user reads, all from the assignment."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geotransit.model import Array, Instance, Network, Row
from geotransit.scoring.assignment import Assignment, assign, hop_capacity


@dataclass(frozen=True)
class Score:
    """A network with its trips assigned. Counts are for one study hour."""

    instance: Instance
    network: Network
    assignment: Assignment

    @staticmethod
    def of(instance: Instance, network: Network) -> "Score":
        """Assign the trips of an instance to a network.

        Parameters
        ----------
        instance
            The stops, the travel and the model.
        network
            The lines.

        Returns
        -------
        Score
            The network with its riders.
        """
        return Score(instance, network, assign(instance, network))

    @property
    def mean_trip_min(self) -> float:
        """The mean door-to-door time of the instance's trips."""
        trips = self.instance.trips
        return float(np.vdot(trips, self.assignment.minutes) / trips.sum())

    @property
    def generalised_min(self) -> float:
        """The mean generalised cost of the instance's trips."""
        trips = self.instance.trips
        return float(np.vdot(trips, self.assignment.cost) / trips.sum())

    def shortfall(self, lines: int) -> int:
        """Return the further vehicles that the first so many lines need to carry their riders.

        Parameters
        ----------
        lines
            How many lines, from the first.
        """
        vehicles = np.array([line.vehicles for line in self.network.lines[:lines]])
        missing = vehicles * (self.peak_load_factor[:lines] - 1)
        return int(np.ceil(np.maximum(missing - 1e-6, 0)).sum())

    def by_line(self, values: Array) -> list[list[Array]]:
        """Split one value for each hop by line, and then by pattern.

        Parameters
        ----------
        values
            Those of all hops, in order.

        Returns
        -------
        list[list[Array]]
            For each line, an array for each pattern.
        """
        parts = iter(self.network.by_pattern(values))
        return [[next(parts) for _ in line.patterns] for line in self.network]

    @cached_property
    def line_boardings(self) -> Array:
        """The passengers who board each line."""
        return np.array(
            [sum(p.sum() for p in line) for line in self.by_line(self.assignment.boardings)]
        )

    @cached_property
    def peak_loads(self) -> Array:
        """The passengers on the busiest hop of each line."""
        return np.array([max(p.max() for p in line) for line in self.by_line(self.assignment.load)])

    @cached_property
    def load_factor(self) -> Array:
        """Each hop's load over what its vehicles hold."""
        return np.asarray(self.assignment.load / hop_capacity(self.network))

    @cached_property
    def peak_load_factor(self) -> Array:
        """The load factor of each line's fullest hop."""
        return np.array([max(p.max() for p in line) for line in self.by_line(self.load_factor)])

    @cached_property
    def stop_boardings(self) -> Array:
        """The passengers who board at each stop."""
        tails = self.network.hop_tails
        return np.bincount(tails, self.assignment.boardings, len(self.instance.stops))

    @property
    def riders(self) -> float:
        """The trips that are forecast on this network."""
        return float(self.assignment.riders.sum())

    def jobs_within(self, minutes: float) -> Array:
        """Return the jobs that each origin reaches in so long."""
        jobs = self.instance.at_destinations(self.instance.destinations.jobs)
        return np.asarray(np.einsum("ij,ij->i", self.assignment.minutes <= minutes + 1e-6, jobs))

    def figures(self) -> Row:
        """Return the figures of `before` or `after` in a summary."""
        return dict(self._figures)

    @cached_property
    def _figures(self) -> Row:
        return self._trip_figures() | self._reach_figures() | self._fleet_figures()

    def _trip_figures(self) -> Row:
        result, trips = self.assignment, float(self.instance.trips.sum())
        shares = (result.by_boardings / trips).tolist()
        minutes = np.concatenate([[], *(pattern.minutes for pattern in self.network.patterns)])
        excess = result.load * (1 - 1 / np.maximum(self.load_factor, 1))
        return {
            "trips": trips,
            "generalised_min": self.generalised_min,
            "mean_trip_min": self.mean_trip_min,
            "walk_min": result.walk_min / trips,
            "wait_min": result.wait_min / trips,
            "ride_min": result.ride_min / trips,
            "transfer_min": result.transfers * self.instance.model.transfer_min / trips,
            "share_walking": shares[0],
            "share_direct": shares[1],
            "share_one_transfer": shares[2],
            "share_two_transfers": shares[3],
            "share_more_transfers": shares[4],
            "share_capped": result.capped_trips / trips,
            "riders": self.riders,
            "boardings": float(result.boardings.sum()),
            "share_overcrowded": float(excess @ minutes) / max(float(result.load @ minutes), 1e-12),
            "overcrowded_lines": int((self.peak_load_factor > 1 + 1e-6).sum()),
        }

    def _reach_figures(self) -> Row:
        instance = self.instance
        departures = self.network.departures(len(instance.stops))
        frequent = departures >= 2 * 60 / instance.model.frequent_headway_min - 1e-6
        people = instance.origins.people / max(instance.origins.people.sum(), 1e-12)
        return {
            "people_near_stop": instance.people_near(departures > 0),
            "people_near_frequent_stop": instance.people_near(frequent),
            "jobs_within_30_min": float(people @ self.jobs_within(30)),
            "jobs_within_45_min": float(people @ self.jobs_within(45)),
        }

    def _fleet_figures(self) -> Row:
        model, buses = self.instance.model, self.network.buses
        paid, km = np.sum(
            [(0.0, 0.0), *(line.hours_and_km(model.layover_share) for line in buses)], axis=0
        ).tolist()
        hours = float(sum(p.minutes.sum() / p.headway_min for p in buses.patterns))
        in_service_km = float(sum(60 * p.km.sum() / p.headway_min for p in buses.patterns))
        return {
            "vehicles": buses.vehicles,
            "other_vehicles": self.network.without_buses.vehicles,
            "vehicle_km": km,
            "vehicle_hours": paid,
            "operating_cost": float(model.rates.cost(paid, km)),
            "bus_speed_kmh": in_service_km / hours if hours else np.nan,
            "route_time_min": route_time_min(buses),
        }


def route_time_min(network: Network) -> float:
    """Return the literature's operator cost: the sum over lines of one run's minutes.

    Parameters
    ----------
    network
        The lines.
    """
    return float(sum(line.running_min / len(line.patterns) for line in network))
