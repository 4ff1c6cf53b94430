"""The keys that every kind of design has."""

from pathlib import Path

from geotransit.settings.base import Files, NotNegative, Positive, Section


class DesignSettings(Section):
    """`[designs.NAME]`: the keys of every kind."""

    kind: str
    """`bus`, `rapid`, `metro`, `prt` or `drawn`. A design so named may leave it out."""
    base: str | None = None
    """Another design to build on, in place of today's network."""
    speed_kmh: Positive | None = None
    """The running speed between stops."""
    dwell_min: NotNegative | None = None
    """The time at each stop."""
    timetable: bool = False
    """Also write its week's trips, blocks and feed, into the folder `timetable`. Not for `prt`."""
    more_stations: Files | None = None
    """Layers of stations that its lines or keys refer to. By default other designs' `stations`."""

    @property
    def station_layer(self) -> Path | None:
        """A layer of points that must become stops before the design can run."""
        return None

    @property
    def reads_stations(self) -> bool:
        """Whether it reads a file of lines that may call at another design's stations."""
        return False

    @property
    def has_feeders(self) -> bool:
        """Whether the buses are redesigned around its lines."""
        return bool(getattr(self, "feeders", False))

    def ignored(self) -> dict[str, object]:
        """Return the keys that have no effect beside the others, each with the reason."""
        return {}
