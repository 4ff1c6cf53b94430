"""The default plan, which starts from today's lines, and its concepts."""

import json

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import geotransit
from geotransit.designs.bus.brief import bus_problem
from geotransit.designs.bus.design import BUS
from geotransit.designs.bus.model.objective import TERMS, Figure, Limit, Objective, figures
from geotransit.designs.bus.redesign.lines import RegularLine
from geotransit.designs.bus.redesign.offers import Offer
from geotransit.designs.bus.redesign.plan import Plan
from geotransit.designs.bus.redesign.rerouting import Rerouter
from geotransit.designs.bus.redesign.start import Start
from geotransit.designs.bus.redesign.vacancy import Vacancy
from geotransit.designs.bus.settings import BusSettings
from geotransit.editor.starts import design_names, design_network
from geotransit.pipeline.city import parts_of
from geotransit.pipeline.design import proposal_of
from geotransit.timetable.blocks import ROUNDING_MIN, BlockProblem, fewest_vehicles
from tests import towns, weeks
from tests.weeks import DATES, WEEKDAY

KEYS = {"kind": "bus", "fleet": "existing", "timetable": True, "concepts": True}


@pytest.fixture(scope="module")
def feed(tmp_path_factory):
    """Write the agency's week with a line D, which wastes its buses a minute behind those of M."""
    behind = [start + 1 for start in weeks.every(6, 20, 20)]
    tables = weeks.feed_tables(weeks.both_ways("D", weeks.street(4), week=behind))
    return towns.write_feed(tmp_path_factory.mktemp("wasteful") / "gtfs.zip", tables)


@pytest.fixture(scope="module")
def settings(feed):
    return {
        "existing.gtfs": feed,
        "existing.date": WEEKDAY,
        "existing.hours": ["07:00", "09:00"],
        "demand.network_share": 0.5,
        "designs": {"bus": KEYS},
    }


@pytest.fixture(scope="module")
def study(town, settings, tmp_path_factory):
    out = tmp_path_factory.mktemp("concepts")
    return geotransit.run(town / "town.toml", settings=settings, evaluations=60_000, out=out)


@pytest.fixture(scope="module")
def start(agency):
    area = parts_of(agency)[0]
    return area, Start(
        area, bus_problem(BUS.brief(area, BusSettings(kind="bus", fleet="existing")))
    )


def assert_leaves_nobody_behind(summary):
    change, (before, after) = summary["change"], map(summary["week"].get, ("before", "after"))
    assert summary["after"]["people_near_stop"] >= summary["before"]["people_near_stop"] - 0.01
    assert change["riders_stranded"] <= 0.01
    assert max(change["riders_losing"], change["cautious_riders_losing"]) <= 0.1
    assert after["peak_fleet"] <= before["peak_fleet"]
    assert after["operating_cost_per_year"] <= before["operating_cost_per_year"]
    assert all(limit["holds"] for limit in summary["limits"])


def test_the_plan_gains_and_leaves_nobody_behind(study):
    summary = study.designs["bus"].summary
    assert_leaves_nobody_behind(summary)
    assert summary["change"]["cautious_gain"] > 0.01


def test_lines_leave_at_their_minutes_and_the_rest_keep_their_trips(study, feed):
    todays, feed = (
        weeks.tables_of(feed),
        weeks.tables_of(study.folder / "bus" / "timetable" / "gtfs.zip"),
    )
    lines = proposal_of(study.designs["bus"]).after.network
    regular = [line for line in lines if line.is_regular]
    assert regular
    for line in regular:
        found = [at for at in weeks.departures(feed, WEEKDAY, line.id) if 420 <= at < 540]
        wanted = [np.arange(p.minute, 120, p.headway_min) + 420 for p in line.patterns]
        assert found == sorted(np.concatenate(wanted))
    for line in {"S", "W", *(line.id for line in lines if not line.is_regular)}:
        for date in DATES:
            assert weeks.departures(feed, date, line) == weeks.departures(todays, date, line)


def test_concepts_trade_gain_for_reach_at_one_cost(study):
    summary = study.designs["bus"].summary
    riders, same, coverage = summary["concepts"]
    assert same["gain"] == summary["change"]["cautious_gain"]
    assert riders["people_near_stop"] <= same["people_near_stop"] < coverage["people_near_stop"]
    assert riders["gain"] + 0.003 >= same["gain"] >= coverage["gain"] - 0.003
    for concept in summary["concepts"]:
        assert concept["operating_cost"] <= summary["before"]["operating_cost"]
    page = study.report.read_text("utf-8")
    assert page.count("Map of how often buses run") == 2 + 4
    assert "Chart of the gain against the reach" in page
    assert ("Most riders and Same reach are one plan" in page) == (riders["lines"] == same["lines"])


def test_a_concept_is_a_whole_design_in_a_file_and_in_the_editor(study, town, settings):
    city, concept = (
        geotransit.load(town / "town.toml", settings=settings),
        study.designs["bus"].summary["concepts"][2],
    )
    again = city.score(study.folder / "bus" / concept["layer"], timetable=True).summary
    assert again["change"]["cautious_gain"] == pytest.approx(concept["gain"], abs=0.002)
    year = again["week"]["after"]["operating_cost_per_year"]
    assert year == pytest.approx(concept["operating_cost_per_year"], rel=0.02)
    assert "bus: most coverage" in design_names(city)
    opened = design_network(city, study.folder, "bus: most coverage")
    assert {line.id for line in opened} == {line["id"] for line in concept["lines"]}


def test_its_settings_repeat_it(study, tmp_path):
    again = geotransit.run(study.folder / "bus" / "settings.toml", out=tmp_path)
    first = json.loads((study.folder / "bus" / "summary.json").read_text("utf-8"))
    assert again.designs["bus"].summary["lines"] == first["lines"]


def test_a_floor_out_of_reach_yields_to_the_budget_and_says_what_it_would_take(agency):
    summary = agency.design(
        "bus", fleet="existing", people_near_stop=0.97, evaluations=9000
    ).summary
    assert {"name": "people_near_stop", "holds": False} in [
        {key: limit[key] for key in ("name", "holds")} for limit in summary["limits"]
    ]
    assert summary["after"]["operating_cost"] <= summary["before"]["operating_cost"]
    assert "more buses would reach" in " ".join(summary["notes"])


def test_a_network_from_scratch_has_concepts_too(agency):
    keys = {"fleet": 8, "max_riders_losing": 1, "max_riders_stranded": 1, "evaluations": 3000}
    concepts = agency.design("bus", concepts=True, **keys).summary["concepts"]
    assert concepts[0]["people_near_stop"] < concepts[2]["people_near_stop"]


def test_todays_reach_needs_todays_lines(town):
    with pytest.raises(geotransit.InputError, match="no lines today"):
        geotransit.load(town / "town.osm").design("bus", fleet=5, people_near_stop="existing")


def test_a_real_city_keeps_its_reach_without_leaning_on_school_trips(real_city):
    design = real_city("newport").design("bus", fleet="existing", evaluations=90_000)
    assert_leaves_nobody_behind(design.summary)
    assert design.summary["change"]["cautious_gain"] > 0.03
    proposal = proposal_of(design)
    school = {row["line"] for row in design.summary["week"]["lines"] if row["class"] == "school"}
    assert {"JF1", "SJ2", "YGI1"} <= school & set(design.summary["kept_lines"])
    instance = proposal.after.instance
    before, after = (
        instance.people_near(
            np.isin(
                range(len(instance.stops)),
                [
                    s
                    for x in score.network
                    if x.id not in school
                    for p in x.patterns
                    for s in p.stops
                ],
            )
        )
        for score in (proposal.before, proposal.after)
    )
    assert after >= before - 0.01


@given(seed=st.integers(0, 999))
def test_changed_routes_are_unbroken_paths_that_come_back(start, seed):
    area, found = start
    context, lines = found.today.plan.context, found.today.plan.lines
    rerouter = Rerouter(
        context.graph, context.problem.rules, np.ones(len(area.xy)), np.random.default_rng(seed)
    )
    routes = [route for line in lines for route in line.routes]
    for route in rerouter.changes(routes, routes, 4) + rerouter.fresh(1):
        there, back = RegularLine(context, route, 30.0, lines[0].loading).drawn().patterns
        assert (there.calls[-1], back.calls[-1]) == (back.calls[0], there.calls[0])
        for pattern in (there, back):
            # A jump between two hops would lengthen the path beyond their own km.
            path = shapely.LineString(pattern.path)
            assert path.length / 1000 == pytest.approx(pattern.km.sum(), rel=0.08)
            assert shapely.distance(path, shapely.points(area.xy[list(pattern.calls)])).max() < 100


@given(
    st.lists(
        st.tuples(st.sampled_from([10.0, 15.0, 30.0, 60.0]), *[st.integers(0, 59)] * 2),
        min_size=1,
        max_size=3,
    )
)
def test_lines_that_share_terminals_take_the_buses_of_their_blocks(start, services):
    context, todays = start[1].today.plan.context, start[1].today.plan.lines[0]
    lines = [
        RegularLine(context, todays.routes[0], h, todays.loading, (a, b)) for h, a, b in services
    ]
    trips = [
        (run, 1 - run, at, at + 1.12 * line.timings[run][1][-1] + line.turn_min / 2 - ROUNDING_MIN)
        for line in lines
        for run in (0, 1)
        for at in np.arange(line.phases[run] % line.headway_min, 600, line.headway_min)
    ]
    first, last, leaves, free = np.transpose(trips)
    no_drives = np.where(np.eye(2), 0, np.inf)
    blocks = fewest_vehicles(
        BlockProblem(first.astype(int), last.astype(int), leaves, free, no_drives, np.zeros((2, 2)))
    )
    assert Plan(context, tuple(lines)).figures[Figure.BUSES] == pytest.approx(
        blocks, abs=0.1 * len(lines)
    )


def test_a_line_on_trial_gets_the_riders_that_it_draws(start):
    found = start[1]
    plan, objective = found.today.plan, Objective(TERMS, [Limit(Figure.HOURS, 99, 99)])
    busiest = max(plan.lines, key=lambda line: line.loading.boardings)
    nobody = busiest.loading._replace(boardings=0.0)
    found.riders.update(plan)
    vacancy = Vacancy(plan, (busiest,), found.today.figures, objective, found.riders)
    pool = found.riders.affected.by(busiest.patterns)

    def in_its_place(headway):
        offer = Offer.as_it_is(RegularLine(plan.context, busiest.routes[0], headway, nobody))
        with found.riders.turn.taken:
            options = vacancy.best_options([(offer,)], pool, np.random.default_rng(1))
        return next(option.lines[0] for option in options if option.lines)

    alike, hourly = in_its_place(20.0), in_its_place(60.0)
    assigned = found.auditor.reloaded(plan.changed((busiest,), (alike,))).lines[-1]
    assert alike.loading.boardings == pytest.approx(assigned.loading.boardings, rel=0.1)
    assert 0 < hourly.loading.boardings < 0.85 * alike.loading.boardings


def test_prices_lead_to_the_best_plan_within_a_limit():
    hours = np.linspace(1, 20, 381)
    plans = np.array([figures(time=100 / own, hours=own) for own in hours])
    objective = Objective(TERMS, [Limit(Figure.HOURS, 10, 10)])
    objective.stiffness = 30.0
    for _ in range(60):
        chosen = plans[objective.energy(plans).argmin()]
        objective.reprice(chosen, 0.5)
    assert chosen[Figure.HOURS] == pytest.approx(10)
    # The price is what the whole budget would save at the margin: 10 times the slope of 100 / x.
    assert objective.prices == pytest.approx([10], rel=0.03)
