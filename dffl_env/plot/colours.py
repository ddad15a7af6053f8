"""The colours of a Gantt chart's bars."""

import re
from collections.abc import Sequence
from itertools import cycle

COLOURINGS = ("lateness", "family", "job")
COLOURS = {
    "setup": "#9aa0a6",
    "processing": "#4477aa",
    "late job": "#cc3311",
    "paused": "#46505b",
    "lag": "#111111",
    "awaiting material": "#c98a00",
    "closed": "#e6e9ed",
    "breakdown": "#f7dc8f",
}
PALETTE = (
    *("#4477aa", "#ee7733", "#228833", "#aa3377", "#2a9fcc", "#997700"),
    *("#332288", "#009988", "#ee6699", "#774411", "#8866dd", "#77aa33"),
)
# In the languages of the tables. White and yellow are darker to carry white text, and black lighter to show an outline.
_WORDS = {
    "#4477aa": "blue blau bleu azul",
    "#ee7733": "orange naranja",
    "#228833": "green grün vert verde",
    "#2a9fcc": "cyan cian",
    "#aa3377": "magenta",
    "#ee6699": "pink rosa rose",
    "#774411": "brown braun marron marrón",
    "#8866dd": "purple violet violett lila morado violeta",
    "#cc3311": "red rot rouge rojo",
    "#ccaa00": "yellow gelb jaune amarillo",
    "#444444": "black schwarz noir negro",
    "#777c82": "grey gray grau gris",
    "#bdb29c": "white weiss blanc blanco",
}
_COLOUR_OF = {word: colour for colour, words in _WORDS.items() for word in words.split()}


def family_colours(families: Sequence[str]) -> list[str]:
    """A colour goes to the family with the shortest name that has it. The others take turns with the palette's rest."""
    owners: dict[str, str] = {}
    for name in sorted(families, key=len):
        if words := [word for word in re.findall(r"[^\W\d_]+", name.casefold()) if word in _COLOUR_OF]:
            owners.setdefault(_COLOUR_OF[words[-1]], name)
    own, rest = {name: colour for colour, name in owners.items()}, cycle(each for each in PALETTE if each not in owners)
    return [own.get(name) or next(rest) for name in families]
