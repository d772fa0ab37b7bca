"""Units of time, and lengths of time such as 1:30 and 1 h 30 min."""

import re
from datetime import datetime, time, timedelta

from jaxshop.formats.cells.names import folded
from jaxshop.formats.cells.numerals import parse_number

SECOND, MINUTE, HOUR, DAY = (timedelta(seconds=seconds) for seconds in (1, 60, 3600, 86400))
UNIT_WORDS = {
    timedelta(milliseconds=1): "milliseconds millisecond ms",
    SECOND: "seconds second s sec secs sek sekunden secondes segundos seg secondi сек 秒",
    MINUTE: "minutes minute m min mins minuten minutos minuti minuty menit dk dakika мин 分 分钟 분",
    HOUR: "hours hour h hr hrs std stunden heures horas ore uur uren godz jam saat ч 小时",
    DAY: "days day d tag tage jour jours dia dias giorni dagen dni hari дни 天",
    7 * DAY: "weeks week wk wks wochen semaines semanas",
}
UNITS = {folded(word): unit for unit, words in UNIT_WORDS.items() for word in words.split()}
CLOCK = re.compile(r"(?:(\d{1,6}) days?,? )?(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d{1,9})?))?(?: ?(?:h|hrs?|std))?")
AMOUNT = re.compile(r"(\d+(?:[.,]\d+)?) ?([^\W\d_]+)\.?,? ?")


def unit_name(unit: timedelta) -> str:
    """Return a unit's English name in the plural, for messages."""
    return UNIT_WORDS[unit].split()[0] if unit in UNIT_WORDS else f"units of {unit}"


def is_clock(cell: object) -> bool:
    """Return whether a cell is a time of day, or a text such as 1:30."""
    return isinstance(cell, time) or (isinstance(cell, str) and CLOCK.fullmatch(cell) is not None)


def find_span(cell: object, what: str, mark: str | None = ".", clock_unit: timedelta = HOUR) -> timedelta | None:
    """Return the length of time in a cell, or None if it holds none. `clock_unit` is the unit of the 1 in 1:30."""
    if isinstance(cell, time):
        return datetime.combine(datetime.min, cell.replace(tzinfo=None)) - datetime.min
    if not isinstance(cell, str) or len(cell) > 60:
        return cell if isinstance(cell, timedelta) else None
    if match := CLOCK.fullmatch(folded(cell)):
        days, first, second, third = (float((part or "0").replace(",", ".")) for part in match.groups())
        unit = HOUR if match[4] else clock_unit
        return days * DAY + first * unit + second * (unit / 60) + third * SECOND
    amounts = [unit * parse_number(number, what, mark=mark) for number, unit in spelled_amounts(cell)]
    return sum(amounts, timedelta()) if amounts else None


def spelled_amounts(text: str) -> list[tuple[str, timedelta]]:
    """Return the numbers and units in a text like 1 h 30 min, 1h30 or PT1H30M, and nothing for other texts."""
    text = folded(text[:60])
    if re.fullmatch(r"p(?:\d+d)?(?:t[\d.hms]+)?", text):
        text = text[1:].replace("t", "")
    elif re.fullmatch(r"\d+ ?h ?[0-5]\d", text):
        text += "min"
    parts = AMOUNT.findall(text)
    if AMOUNT.sub("", text) or not all(word in UNITS and len(number) < 19 for number, word in parts):
        return []
    return [(number, UNITS[word]) for number, word in parts]
