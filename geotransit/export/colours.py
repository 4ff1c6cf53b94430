"""Colours that readers with any common colour blindness can tell apart."""

from geotransit.model import Network
from geotransit.words import tr

# From the palettes of Okabe and Ito, and of Paul Tol.
LINE_COLOURS = (
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00",
    "#332288", "#56b4e9", "#882255", "#999933", "#3a3a3a",
)  # fmt: skip
# A change in trip time, from blue gains to orange losses: the upper edge, colour and label.
CHANGE_CLASSES = (
    (-6.0, "#2166ac", tr("over 6 min quicker")),
    (-3.0, "#67a9cf", tr("3 to 6 min quicker")),
    (-0.5, "#c7e0ee", tr("up to 3 min quicker")),
    (0.5, "#f2f2f2", tr("no change")),
    (3.0, "#fdd9a8", tr("up to 3 min slower")),
    (6.0, "#f1a340", tr("3 to 6 min slower")),
    (1e9, "#b35806", tr("over 6 min slower")),
)
# How often vehicles come: the longest headway, the colour, the label and the width of a line.
FREQUENCY_CLASSES = (
    (15, "#d55e00", tr("every 15 min or better"), 3.0),
    (30, "#332288", tr("every 30 min"), 2.2),
    (60, "#56b4e9", tr("every 60 min"), 1.7),
    (1e9, "#b9a57a", tr("less often"), 1.2),
)
SAME_MIN = 0.5
NEW, GONE = LINE_COLOURS[:2]
BOTH = "#8f86b5"
AMOUNT_COLOURS = ("#f2f0f7", "#cbc9e2", "#9e9ac8", "#756bb1", "#54278f")
TIME_COLOURS = ("#fde725", "#7ad151", "#22a884", "#2a788e", "#414487", "#440154")
PAPER, WATER, PARK, STREET, TODAY = "#f8f7f4", "#cfe1ec", "#e2ebd8", "#d3d0ca", "#a3a9b3"


def text_colour(ground: str) -> str:
    """Return black or white, whichever stands out more from a colour, as WCAG measures it.

    Parameters
    ----------
    ground
        The colour behind the text, as `#rrggbb`.
    """
    levels = (int(ground[at : at + 2], 16) / 255 for at in (1, 3, 5))
    red, green, blue = (c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in levels)
    luminance = 0.2126 * red + 0.7152 * green + 0.0722 * blue + 0.05
    return "#000000" if luminance / 0.05 > 1.05 / luminance else "#ffffff"


def colours_by_line(network: Network) -> dict[str, str]:
    """Return the colours of `line_colours` by the lines' ids."""
    return dict(zip((line.id for line in network), line_colours(network), strict=True))


def line_colours(network: Network) -> list[str]:
    """Give each line the colour that the lines it meets use least."""
    stops = [set(line.main.via or line.stops) for line in network]
    chosen: list[int] = []
    for own in stops:
        clash = [0.1 * chosen.count(colour) for colour in range(len(LINE_COLOURS))]
        for colour, other in zip(chosen, stops, strict=False):
            clash[colour] += len(own & other)
        chosen.append(clash.index(min(clash)))
    return [LINE_COLOURS[colour] for colour in chosen]
