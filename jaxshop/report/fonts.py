"""Users' names in a plot: they may be long, in any script, and look like mathematics."""

import logging
from collections.abc import Iterable
from typing import Any

from matplotlib.font_manager import FontEntry, fontManager, weight_dict
from matplotlib.ft2font import FT2Font

BUNDLED = "DejaVu Sans"
REGULAR = 400
_OTHER_WEIGHTS: set[str] = set()  # the families that were chosen although they have no regular weight


def short(name: object, longest: int) -> str:
    text = "".join(character if character.isprintable() else " " for character in str(name))
    half = longest // 2
    return text if len(text) <= longest else f"{text[: half - 1]}…{text[-half:]}"


def plain_text(texts: Iterable[str]) -> dict[str, Any]:
    """Return the text properties that show `texts` as they are."""
    return {"family": families_for(texts), "parse_math": False, "usetex": False}


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """Return False for Matplotlib's remark that a font which we chose on purpose has no regular weight."""
    message = record.getMessage()
    return not ("font weight" in message and any(name in message for name in _OTHER_WEIGHTS))


def _preference(font: FontEntry) -> tuple[float, bool, bool, str]:
    """Return a key that sorts regular weights first. Others count too: some CJK fonts come only in weight 500."""
    weight = weight_dict.get(font.weight, REGULAR) if isinstance(font.weight, str) else font.weight
    return abs(weight - REGULAR), font.name != BUNDLED, "Sans" not in font.name, font.name


def families_for(texts: Iterable[str]) -> list[str]:
    """Return the font families to draw with: Matplotlib's own, then installed ones for the characters that it lacks."""
    families = [BUNDLED]
    wanted = {ord(character) for text in texts for character in text if not character.isascii()}
    upright = (font for font in fontManager.ttflist if font.style == "normal")
    for font in sorted(upright, key=_preference):
        if not wanted:
            break
        # This one has a placeholder for every character.
        if font.name.startswith("Last Resort"):
            continue
        try:
            covered = set(filter(FT2Font(font.fname).get_char_index, wanted))
        except (OSError, RuntimeError):
            continue  # Matplotlib's list of fonts is a cache, and may be stale.
        wanted -= covered
        if covered and font.name not in families:
            families.append(font.name)
            if _preference(font)[0]:
                _OTHER_WEIGHTS.add(font.name)
                logging.getLogger("matplotlib.font_manager").addFilter(_is_worth_logging)
    return families
