"""Say when lines have too few buses for their riders."""

from geotransit.runtime.notes import DESIGN, WARNING, note
from geotransit.words import tr, trn


def noted_shortfall(buses: int) -> int:
    """Tell the user if lines need so many more buses, and return that number."""
    if buses:
        note(
            DESIGN,
            tr(
                "These lines need {buses} to carry everyone. Raise the fleet, the budget or "
                "model.bus_capacity, or allow shorter headways.",
                buses=trn("{count:,} more bus", "{count:,} more buses", buses),
            ),
            WARNING,
        )
    return buses
