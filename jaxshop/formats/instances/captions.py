"""What the words and comments in a file of plain numbers say: sizes, captions of matrices, and constraints."""

import re
from itertools import islice

from jaxshop.formats.cells.names import folded
from jaxshop.formats.instances.layouts.sections import Section
from jaxshop.model.errors import quoted
from jaxshop.model.instance import Instance

JOBS = r"jobs?|orders|auftrage|trabajos|travaux|lavori"
MACHINES = r"machines?|maschinen|maquinas|macchine|stages|resources|work ?cent(?:er|re)s"
LETTERS = {"jobs": "n", "machines": "m"}
SIZE_NOUNS = {"jobs": JOBS, "machines": MACHINES}
BY = re.compile(r"\W*(?:size\W*)?(\d{1,9}) ?[x\u00d7] ?(\d{1,9})\W*")

# The keys of JOB_VALUES are fields of `Job`.
JOB_VALUES = {
    "release": re.compile(r"\b(?:releases?|ready|arrivals?)\b"),
    "due": re.compile(r"\b(?:due|duedates?|deadlines?)\b"),
    "weight": re.compile(r"\bweights?\b"),
}
OTHER_CONSTRAINT = re.compile(
    r"\b(?:set-? ?ups?|change-?overs?|transport\w*|travel|lags?|delays?|no-? ?(?:wait|idle)|blocking|buffers?"
    r"|maintenance|breakdowns?|downtimes?|(?:is|are) down|(?:un)?availab(?:le|ility)|shifts?|capacit(?:y|ies)"
    r"|priorit(?:y|ies)|preced(?:es?|ences?)|predecessors?|must|cannot|not before|(?:before|after) (?:job|j\d)"
    r"|operators?|workers?|quantit(?:y|ies)|(?:lot|batch) sizes?|open[- ]?shop|permutation flow|pre-?empt\w*"
    r"|rustzeit\w*)\b"
)
TIMES = re.compile(r"time|\bdur|zeit|dauer|temps|tiempo|\btempi?o?s?\b|^\W*p(?:t|ij)?\W*$")
ROUTES = re.compile(r"machin|maschin|maquina|macchin|\brout|sequence|\border|folge|gamme")
ROUTE_ORDER = re.compile(r"\brout|sequence|\border")
PER_MACHINE = re.compile(r"\b(?:by|per|on|for)(?: each)? machine\b")
PAIR = re.compile(r"\b(?:machine\W{1,4}(?:processing )?(?:time|dur)|(?P<time>time|dur|duration)\W{1,4}machine\b)")
LINE_WITH_WORDS = re.compile(r"[^\W\d_]{2}[^\r\n]*")
MOST_CAPTION_WORDS = 12
MOST_WORDED_LINES = 100_000
MOST_NAMED = 5


def stated_sizes(text: str) -> dict[str, int]:
    """Return the numbers of "jobs" and "machines" that a line gives, as in `Jobs: 3`, `3 jobs`, `n = 3` or `3 x 4`."""
    text = " ".join(folded(text).replace("_", " ").split())
    if match := BY.fullmatch(text):
        return {"jobs": int(match[1]), "machines": int(match[2])}
    before, after = {}, {}
    for size, nouns in SIZE_NOUNS.items():
        if match := re.search(rf"(?<![\w.])(\d{{1,9}}) (?:{nouns})\b(?! ?[:=])", text):
            before[size] = int(match[1])
        # `Job 1` is a label, so a singular noun is no size.
        noun = rf"\b(?!job\b|machine\b)(?:n|nb|num)?(?:{nouns})(?: \(\w\))?(?: ?[:=] ?| )|\b{LETTERS[size]} ?[:=] ?"
        if match := re.search(rf"(?:{noun})(\d{{1,9}})\b(?![.,]?\s?\d)", text):
            after[size] = int(match[1])
    return after | before if len(before) >= len(after) else before | after


def names_machines_first(text: str) -> bool:
    """Return whether a caption of the sizes reads `machines jobs`, and not the usual `jobs machines`."""
    text = re.sub(r"\b(?:number|num|nb|no|of|and)\b|[\W_]", " ", folded(text))
    return re.fullmatch(rf"\s*(?:{MACHINES})\s+(?:{JOBS})\s*", text) is not None


def names_time_first(text: str) -> bool:
    """Return whether a line describes the pairs as `duration machine`, and not the usual `machine duration`."""
    first = PAIR.search(folded(text))
    return bool(first and first["time"])


def caption_kind(text: str) -> str | None:
    """Return what the numbers below a caption are: "times", "machines", a key of JOB_VALUES, "other" or None."""
    text = folded(text).replace("_", " ")
    if OTHER_CONSTRAINT.search(text):
        return "other"
    if len(text.split()) > MOST_CAPTION_WORDS:
        return None
    if values := [field for field, pattern in JOB_VALUES.items() if pattern.search(text)]:
        return values[0] if len(values) == 1 and not ROUTES.search(text) else None
    if PAIR.search(text) and len(text.split()) > 2:
        return None
    times, routes = TIMES.search(text), ROUTES.search(text)
    if times and routes and (order := ROUTE_ORDER.search(text)):
        return "machines" if order.start() < times.start() else "times"
    return "times" if times else "machines" if routes else None


def looks_like_constraint(text: str, instance: Instance | None = None) -> bool:
    """Return whether a line speaks of a constraint, other than those that `instance` is known to hold."""
    text = folded(text).replace("_", " ")
    jobs = instance.jobs if instance else ()
    found = [field for field, pattern in JOB_VALUES.items() if pattern.search(text)]
    if found and not re.search(r"\d\W+\d", text) and any(job.due is not None for job in jobs):
        return False  # It describes the columns of a layout that has dates.
    if instance and "preced" in text and not re.search(r"\d", text):
        text = re.sub(r"preced\w*", "", text)  # It describes the routes or the arcs.
    return bool(found or OTHER_CONSTRAINT.search(text))


def constraint_lines(section: Section, instance: Instance | None = None) -> list[tuple[int, str]]:
    """Return the number and the text of each comment or worded line of `section` that looks like a constraint."""
    found, line, counted = [], section.first_line, 0
    text = section.text.replace("\r\n", "\n").replace("\r", "\n")
    for match in islice(LINE_WITH_WORDS.finditer(text), MOST_WORDED_LINES):
        line, counted = line + text.count("\n", counted, match.start()), match.start()
        if looks_like_constraint(match[0][:500], instance):
            found.append((line, match[0][:500].strip()))
    return found


def warn_of_constraints(section: Section, instance: Instance, used: frozenset[int] = frozenset()) -> None:
    """Name the lines that look like a constraint and were left out. `used` numbers those that were read."""
    lines = [(line, text) for line, text in constraint_lines(section, instance) if line not in used]
    for line, text in lines[:MOST_NAMED]:
        section.file.warn(f"{quoted(text)} looks like a constraint, but is left out", line)
    if rest := lines[MOST_NAMED:]:
        section.file.warn(f"{len(rest)} more lines that look like constraints are left out, from here on", rest[0][0])
