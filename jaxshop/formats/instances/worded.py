"""Reading a layout of plain numbers that has words in it: sizes, captions, labels of rows and names of machines.

The words are taken out line by line, so messages keep their line numbers. What the words said is passed to the layouts
as `Hints`, or put into the instance afterwards.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace

from jaxshop.formats.cells.names import folded
from jaxshop.formats.cells.numerals import is_numeral, parse_number
from jaxshop.formats.cells.printed import RULE_OR_BLANK
from jaxshop.formats.errors import TooLarge, quoted
from jaxshop.formats.instances import captions
from jaxshop.formats.instances.layouts import recognise
from jaxshop.formats.instances.layouts.sections import Hints, Reading, Section, Words, is_count
from jaxshop.formats.text import LINE_END
from jaxshop.model.errors import InputError
from jaxshop.model.instance import Instance
from jaxshop.model.job import Job, Name, Operation

# Larger files come from programs, and are read as plain numbers, which is faster.
MOST_CHARACTERS, MOST_LINES = 4_000_000, 100_000
LONGEST_CAPTION = 500
PLAIN = re.compile(r"[\d\s.+-]*")
COMMENT = re.compile(r"#|//|^\s*%")
SEPARATORS = re.compile(r"->|[()\[\]{};|\u2192]|,(?=\s|$)")
NUMBERED_LABEL = re.compile(r"\s*((job|j|machine|mc|m|stage)[ _-]?\d+)\s*[:=|,;]?\s*", re.IGNORECASE)
NAMED_LABEL = re.compile(r"\s*([^\W_][^:=]{0,60}?)\s*[:=]\s*")
COLUMN_HEADING = re.compile(r"\b([a-z]+)[ _.]?(\d+)\b")
MACHINE_NAME = re.compile(r"[^\W\d_][\w.-]*")


@dataclass
class Row:
    """A line of numbers, with the label that stood before them."""

    line: int
    words: Words
    label: str = ""
    caption: str | None = None  # the kind of the caption that it stands under
    caption_line: int = 0


@dataclass
class WordedText:
    """The numbers of a text, and what its words say about them."""

    section: Section
    rows: list[Row] = field(default_factory=list)
    sizes: dict[str, int] = field(default_factory=dict)
    hints: Hints = field(default_factory=Hints)
    machine_numbers: dict[str, int] = field(default_factory=dict)  # of the machines that have names
    job_values: dict[str, list[Row]] = field(default_factory=dict)  # by field of `Job`
    caption_lines: dict[str, int] = field(default_factory=dict)  # of the job values
    left_out: list[tuple[int, str]] = field(default_factory=list)
    caption: str | None = None
    caption_line: int = 0
    machines_first: bool = False
    last_words: str = ""

    def add_line(self, line: int, text: str) -> None:
        """Sort one line into numbers, sizes, a caption or words that are left out."""
        code, *comment = COMMENT.split(text, 1)
        if RULE_OR_BLANK.fullmatch(code):
            if comment and comment[0].strip():
                self._add_words(line, comment[0].strip()[:LONGEST_CAPTION], in_comment=True)
        elif not self._add_numbers(line, code):
            self._add_words(line, code.strip()[:LONGEST_CAPTION], in_comment=False)
        elif comment and len(self.rows) == 1 and captions.names_machines_first(comment[0][:LONGEST_CAPTION]):
            self.machines_first = True

    def _add_numbers(self, line: int, code: str) -> bool:
        """Keep the line if it is a row of data, and return whether it is."""
        words, started = _split(code), bool(self.rows) or len(self.sizes) == 2
        if all(map(is_numeral, words)):
            if len(words) == 1 and not started and self.caption != "times":
                return self._add_lone_size(words[0])
            if words:
                self._keep(Row(line, words))
            return True
        if not self.rows and captions.stated_sizes(code[:LONGEST_CAPTION]):
            return False
        if not started and len(words) > 2 and all(map(is_count, words[:2])) and not is_numeral(words[2]):
            if set(re.findall(r"[a-z]+", code.lower())) <= {"jobs", "machines", "and", "x", "number", "of"}:
                self.machines_first = captions.names_machines_first(" ".join(words[2:]))
                self._keep(Row(line, words[:2]))
                return True
            return False
        numbered = NUMBERED_LABEL.match(code)
        label = (NAMED_LABEL.match(code) if started and not numbered else None) or numbered
        if label and not numbered and (captions.caption_kind(label[1]) or len(_split(code[label.end() :])) < 2):
            return False
        if numbered and not numbered[2].lower().startswith("j") and self._names_machines(words):
            label = None  # In `M1 4 M2 3` the first word is no label.
        words = _split(code[label.end() :]) if label else words
        if label and words and all(map(is_numeral, words)):
            if numbered:
                self.hints.rows_are = "jobs" if numbered[2].lower().startswith("j") else "machines"
        elif (started or label or self.caption == "machines") and self._names_machines(words):
            words = [word if is_numeral(word) else self._machine_number(word) for word in words]
        elif self.rows and is_numeral(words[0] if words else "") and not label:
            pass  # A damaged row, which the layout will refuse with the cause.
        else:
            return False
        self._keep(Row(line, words, label[1] if label else ""))
        return True

    def _add_lone_size(self, word: str) -> bool:
        """Take a number on a line of its own for a size: the one that the line above names, else the next one."""
        if not is_count(word):
            return False
        named = captions.stated_sizes(f"{self.last_words.rstrip(':= ')}: {word}")
        self.sizes |= named or {"machines" if "jobs" in self.sizes else "jobs": int(word)}
        self.last_words = ""
        if named:
            self.caption, self.left_out = None, self.left_out[:-1]
        return True

    def _names_machines(self, words: Words) -> bool:
        """Return whether the words are `name duration` pairs, or a route of names under the caption of the machines."""
        if self.caption == "machines" and len(words) > 1 and all(re.fullmatch(r"[Mm]\d+", word) for word in words):
            return True
        pairs = bool(words) and len(words) % 2 == 0 and all(map(MACHINE_NAME.fullmatch, words[::2]))
        if not pairs or not all(map(is_numeral, words[1::2])) or captions.looks_like_constraint(" ".join(words)):
            return False
        # `Optimum 55` and `Op 1 Op 2` have this shape too.
        known = words[0] in self.machine_numbers or re.fullmatch(r"[Mm]\d+", words[0])
        return bool(known) or (len(set(words[::2])) > 1 and len(self.machine_numbers) + 1 >= len(self.rows))

    def _machine_number(self, name: str) -> str:
        return str(self.machine_numbers.setdefault(name, len(self.machine_numbers)))

    def _keep(self, row: Row) -> None:
        row.caption, row.caption_line = self.caption, self.caption_line
        if self.caption in captions.JOB_VALUES and (self.rows or len(self.sizes) == 2):
            values = self.job_values.setdefault(self.caption, [])
            wanted = self.sizes.get("jobs") or (is_count(self.rows[0].words[0]) and int(self.rows[0].words[0]))
            held = sum(len(each.words) for each in values)
            if held < wanted and len(row.words) in (1, wanted):
                values.append(row)
                return
        self.rows.append(row)
        if len(self.rows) == 1 and not self.sizes and len(row.words) < 7 and self.caption in captions.JOB_VALUES:
            self.caption = None  # It was a title above the sizes.

    def _add_words(self, line: int, text: str, in_comment: bool) -> None:
        self.last_words, plain = text, folded(text)
        if not self.rows and (sizes := captions.stated_sizes(text)):
            self.sizes |= sizes
            return
        if not self.rows and captions.names_machines_first(text):
            self.machines_first = True
            return
        if (kind := _column_headings(plain)) is not None:
            if self.caption != "machines" and kind:
                self.hints.rows_are = "machines" if kind == "jobs" else "jobs"
                self.hints.times_by_machine |= kind == "machines"
            return
        self.hints.time_first |= captions.names_time_first(text)
        caption, values = re.match(r"(.*?)((?:[\s:=,;\[\]]+[-+]?\d+(?:\.\d+)?)*)[\s\];]*$", text).groups()  # type: ignore[union-attr]
        kind = captions.caption_kind(caption)
        if kind in captions.JOB_VALUES and not (in_comment and values):
            self.caption = kind
            self.job_values.setdefault(kind, [])
            self.caption_lines.setdefault(kind, line)
            if values:
                self.job_values[kind].append(Row(line, re.findall(r"[-+]?[\d.]+", values)))
                self.caption = None
        elif kind in ("times", "machines") and not values and "seed" not in plain:
            self.caption, self.caption_line = kind, line
            self.hints.times_by_machine |= kind == "times" and bool(captions.PER_MACHINE.search(plain))
        elif kind == "other" and not values:
            self.caption, self.caption_line = kind, line
        elif not in_comment:
            self.left_out.append((line, text))


def scan(section: Section) -> WordedText | None:
    """Return the numbers of a text and what its words say, or None if it has no words or is too large for that."""
    text = section.text
    if len(text) > MOST_CHARACTERS or max(map(text.count, "\r\n")) > MOST_LINES:
        return None
    if PLAIN.fullmatch(text) and len(section.header()) != 1 and "---" not in text:
        return None
    worded = WordedText(section)
    for line, content in enumerate(LINE_END.split(text), section.first_line):
        worded.add_line(line, content)
    return worded


def shows_sizes(text: WordedText | None) -> bool:
    """Return whether a scanned text has rows of numbers, and something that shows their sizes."""
    if text is None or not text.rows:
        return False
    first = text.rows[0]
    return bool(text.sizes or first.label or first.caption or len(first.words) in (2, 3))


def announces_its_rows(text: WordedText) -> bool:
    """Return whether a text has sizes, in words or on a short line, that agree with the number of its rows."""
    for header, rows in _headers(text):
        sizes = [int(word) for word in header.words[:2] if is_count(word)]
        is_short = len(sizes) == 2 and any(len(header.words) < len(row.words) for row in rows)
        # A row a job or a machine, in one matrix or two; or a row an operation and a row an arc.
        if is_short and len(rows) in (*sizes, *(2 * size for size in sizes), sum(sizes)):
            return True
    return False


def parse(section: Section, layout: str | None = None) -> Reading:
    """Read a text of numbers and words in `layout`, or else in the layout that fits it."""
    worded = scan(section)
    if worded is None or not worded.rows:
        return _parse_plain(section, layout)
    try:
        reading, rows = _first_fit(worded, layout)
    except InputError:
        if any(worded.job_values.values()):  # A comment that mentions due dates may stand above the jobs themselves.
            with suppress(InputError):
                return _parse_plain(section, layout)
        raise
    instance = _with_names_and_values(reading.instance, worded, rows)
    used = frozenset(worded.caption_lines[name] for name, values in worded.job_values.items() if values)
    first = worded.rows[0].line
    if any(line < first for line, _ in worded.left_out):
        section.file.warn("the text above this line is left out", first)
    below = [(line, text) for line, text in worded.left_out if line > first]
    for line, text in below[: captions.MOST_NAMED]:
        if not captions.looks_like_constraint(text, instance):
            section.file.warn(f"{quoted(text)} is left out", line)
    captions.warn_of_constraints(section, instance, used)
    return Reading(reading.layout, instance)


def _parse_plain(section: Section, layout: str | None) -> Reading:
    """Read the numbers alone, without the title above them and the comments among them."""
    numbers = section.after_prose() or section
    reading = recognise.parse(numbers, layout)
    if numbers is not section:
        section.file.warn("the text above this line is left out", numbers.first_line)
    captions.warn_of_constraints(section, reading.instance)
    return reading


def _first_fit(worded: WordedText, layout: str | None) -> tuple[Reading, list[Row]]:
    """Return the reading, and the rows below the sizes. The sizes are in the first row, or else in the words."""
    errors = []
    for header, rows in _headers(worded):
        # Words above a row of sizes are a title, and no caption of the rows below it.
        top = header.line if len(rows) < len(worded.rows) else 0
        under = {row.line: row.caption for row in rows if row.caption and row.caption_line >= top}
        hints = replace(worded.hints, captions=under)
        lines = {row.line: " ".join(row.words) for row in (header, *rows)}
        text = "\n".join(lines.get(line, "") for line in range(header.line, max(lines) + 1))
        ending = "\n" if worded.section.text[-1] in "\r\n" else ""
        try:
            return recognise.parse(Section(worded.section.file, text + ending, header.line, hints=hints), layout), rows
        except TooLarge:
            raise
        except InputError as error:
            errors.append(error)
    last = {row.line for row in worded.rows[1:] if row.caption == "other"}
    above = [each for each in captions.constraint_lines(worded.section) if last and each[0] < min(last)]
    if above and above[-1][0] > worded.rows[0].line:
        line, text = above[-1]
        cause = f"the numbers under {quoted(text)} are a constraint that is not supported"
        raise worded.section.file.error(cause, line)
    raise errors[0]


def _headers(worded: WordedText) -> list[tuple[Row, list[Row]]]:
    """Return each line of sizes that the text may have, with the rows below it. The likeliest comes first."""
    first, *others = worded.rows
    if worded.machines_first and len(first.words) > 1:
        first = replace(first, words=[first.words[1], first.words[0], *first.words[2:]])
    sizes = worded.sizes if len(worded.sizes) == 2 else _counted_sizes(worded)
    if not sizes:
        return [(first, others)]
    stated = Row(first.line - 1, [str(sizes["jobs"]), str(sizes["machines"])])
    if first.words[:2] == stated.words and not first.label:
        return [(first, others), (stated, worded.rows)]
    return [(stated, worded.rows), *([(first, others)] if len(first.words) < 7 and not first.label else [])]


def _counted_sizes(worded: WordedText) -> dict[str, int]:
    """Return the sizes of a text that states none, where its captions or labels show what the rows are."""
    rows = worded.rows
    same = [row for row in rows if row.caption == rows[0].caption]
    if rows[0].caption in ("times", "machines") and len(same) > 1 and len({len(row.words) for row in same}) == 1:
        down, across = ("machines", "jobs") if worded.hints.rows_are == "machines" else ("jobs", "machines")
        return {down: len(same), across: len(same[0].words)}
    if worded.hints.rows_are == "jobs" and all(row.label for row in rows):
        machines = {word for row in rows for word in row.words[1 if worded.hints.time_first else 0 :: 2]}
        if worded.machine_numbers or worded.section.text.count("(") >= sum(len(row.words) // 2 for row in rows):
            return {"jobs": len(rows), "machines": len(machines)}
    return {}


def _with_names_and_values(instance: Instance, worded: WordedText, rows: list[Row]) -> Instance:
    """Return the instance with the text's names of jobs and machines, and its lists of dates and weights."""
    file, fields = worded.section.file, {}
    for name, lines in worded.job_values.items():
        values = []
        for row in lines:
            with file.at(row.line):
                values += [parse_number(word, f"the {name} value", signed=name == "due") for word in row.words]
        if values and len(values) != instance.num_jobs:
            cause = f"expected a {name} value for each of {instance.num_jobs} jobs, not {len(values)} numbers"
            raise file.error(cause, lines[0].line)
        if values:
            fields[name] = values
    labels = list(dict.fromkeys(row.label for row in rows if row.label))
    machines: dict[Name, Name] = {number: name for name, number in worded.machine_numbers.items()}
    if machines and not set(machines) >= {m for job in instance.jobs for op in job.operations for m, _ in op.options}:
        raise file.error("some machines have names and others numbers; use one kind")
    if worded.hints.rows_are != "machines" and len(labels) == instance.num_jobs:
        if [row.label for row in rows if row.label] not in (labels, labels * 2):
            raise file.error("the jobs' labels repeat, or differ in order between the matrices")
        fields["name"] = labels  # type: ignore[assignment]
    if not fields and not machines:
        return instance
    jobs = [
        _changed(job, machines, {key: each[at] for key, each in fields.items()}) for at, job in enumerate(instance.jobs)
    ]
    return Instance(jobs, machines=sorted(worded.machine_numbers, key=_natural) if machines else instance.machines)


def _changed(job: Job, machines: dict[Name, Name], fields: dict[str, object]) -> Job:
    steps = [Operation([(machines.get(on, on), time) for on, time in op.options], op.name) for op in job.operations]
    return replace(job, operations=steps, **fields)  # type: ignore[arg-type]


def _natural(name: str) -> tuple[int, str]:
    """Return a key that sorts M2 before M10."""
    return len(name), name


def _split(code: str) -> Words:
    """Return the words of a line. A comma separates them unless it may be a decimal comma, as in `0 2,5 1 4`."""
    if re.search(r"[(\[]", code) or (len(code.split()) == 1 and ";" not in code):
        code = code.replace(",", " ")
    return SEPARATORS.sub(" ", code).split()


def _column_headings(text: str) -> str | None:
    """Return "jobs", "machines" or "" (operations) for a line such as `M1 M2 M3`, and None for any other line."""
    found = COLUMN_HEADING.findall(text)
    numbers = [int(number) for _, number in found]
    if len(found) < 2 or len({word for word, _ in found}) > 1 or len(COLUMN_HEADING.sub("", text).split()) > 2:
        return None
    if numbers != list(range(numbers[0], numbers[0] + len(numbers))):
        return None
    return {"j": "jobs", "m": "machines"}.get(found[0][0][0], "")
