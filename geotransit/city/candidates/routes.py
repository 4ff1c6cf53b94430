"""A varied pool of candidate routes between terminals."""

from itertools import compress

import numpy as np

from geotransit.city.streets.paths import PathFinder
from geotransit.compute.driving import drivable
from geotransit.compute.geometry import crow_km
from geotransit.compute.threads import in_slices
from geotransit.model import Array, Instance, Links, Sparse

_ENDS_PER_ORIGIN = 8
_FEWEST_ROUTES = 4000
_MOST_SEARCHES = 1500
_MOST_DETOUR = 1.6
_LONGEST_KM = 22.0


def candidate_routes(instance: Instance, *, on_streets: bool) -> Sparse:
    """Join terminals by quick routes, each on costs that are shaken a little for variety.

    Terminals take turns to begin routes, whose other ends are drawn by demand. On streets, routes
    prefer busy stops, and stay within limits on length and directness.

    Parameters
    ----------
    instance
        The stops, the travel and the model.
    on_streets
        Whether the links follow a city's streets.

    Returns
    -------
    Sparse
        A row of stops for each route.
    """
    links, stops = instance.links, instance.stops
    terminals = np.flatnonzero(stops.terminal & (np.diff(links.start) > 0))
    if len(terminals) < 2:
        return Sparse.from_rows([])
    busy = instance.stop_trips()
    pull = (busy + 0.3 * busy.mean())[terminals]
    wanted = max(_FEWEST_ROUTES, _ENDS_PER_ORIGIN * len(terminals))
    # Each origin takes a search of the whole city, so in a large one each begins more routes.
    searches = min(wanted // _ENDS_PER_ORIGIN, len(terminals) ** 2, _MOST_SEARCHES)
    origins = np.resize(np.random.default_rng(0).permutation(terminals), searches)
    ends_per_origin = max(_ENDS_PER_ORIGIN, wanted // _MOST_SEARCHES)
    graph, by_link = _graph(links)
    minutes = np.where(np.isnan(links.minutes), links.km, links.minutes) + instance.model.dwell_min
    if on_streets:
        # Side streets and corners count against a link, as they do for a bus.
        minutes = (
            np.minimum.reduceat(
                links.ways.awkward_min + np.where(np.isinf(links.ways.effort), 99, 0),
                links.ways.start,
            )
            + minutes
        )
        minutes = minutes * (1.3 - 0.3 * np.minimum(busy / busy.mean(), 2)[links.head])
    arriving = Sparse.from_pairs(links.head, np.arange(len(links.head)), 0, len(stops))

    def work(first: int, end: int) -> list[tuple[int, ...]]:
        rng, routes = np.random.default_rng(first), []
        cost = minutes * rng.lognormal(0, 0.25, len(minutes))
        search = PathFinder(
            graph._replace(value=graph.value + cost[graph.to if by_link else slice(None)])
        )
        for origin in origins[first:end]:
            leaving = np.arange(links.start[origin], links.start[origin + 1])
            chance = pull * (_within_reach(instance, origin, terminals) if on_streets else 1)
            ends = rng.choice(terminals, ends_per_origin, p=chance / chance.sum())
            if by_link:
                search.run(leaving, cost[leaving], limit=6 * _LONGEST_KM)
            else:
                search.run(np.array([origin]))
            for stop in ends[ends != origin]:
                goals = arriving.row(stop) if by_link else np.array([stop])
                if search.cost[goals].min(initial=np.inf) < np.inf:
                    path = search.path(goals[search.cost[goals].argmin()])
                    routes.append(np.append(origin, links.head[path]) if by_link else path)
        simple = [row for route in routes if len(set(row := route.tolist())) == len(row)]
        return [min(tuple(route), tuple(route[::-1])) for route in simple]

    routes = sorted({route for part in in_slices(work, len(origins), 8) for route in part})
    if on_streets and routes:
        routes = [*compress(routes, _suit_a_bus(instance, routes))]
    return Sparse.from_rows(routes)


def _graph(links: Links) -> tuple[Sparse, bool]:
    """Return the graph of turns if some are banned, and else the graph of stops."""
    if not len(links.turn_allowed):
        return Sparse(links.start, links.head, np.where(links.reverse < 0, np.inf, 0)), False
    link, onward = links.turns()
    return Sparse.from_pairs(link, onward, 0, len(links.head)).where(links.turn_allowed), True


def _within_reach(instance: Instance, origin: int, terminals: Array) -> Array:
    km = np.hypot(*(instance.stops.xy[terminals] - instance.stops.xy[origin]).T) / 1000
    return np.asarray(np.minimum(km, 5) * (km < _LONGEST_KM / 1.2) + 1e-9)


def _suit_a_bus(instance: Instance, routes: list[tuple[int, ...]]) -> Array:
    """Return a mask of the routes that are direct enough, and can be driven both ways."""
    out, back = (Sparse.from_rows([route[::way] for route in routes]) for way in (1, -1))
    before, firsts = np.roll(out.to, 1), out.start[:-1]
    before[firsts] = back.to[firsts]
    km = crow_km(instance.stops.xy, np.column_stack([before, out.to]))
    along, crow = np.add.reduceat(km, firsts) - km[firsts], km[firsts]
    direct = along <= np.minimum(_MOST_DETOUR * crow, _LONGEST_KM)
    return np.asarray(direct & drivable(instance.links, out) & drivable(instance.links, back))
