"""The keys that every kind of design has."""

from pathlib import Path

from geotransit.settings.base import NotNegative, Positive, Section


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

    @property
    def station_layer(self) -> Path | None:
        """A layer of points that must become stops before the design can run."""
        return None
