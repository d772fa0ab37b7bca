// What the report's two charts share: the data, a sharp canvas, and ticks.

const plan = JSON.parse(document.getElementById("plan").textContent);
const INK = "#1f2530", SOFT = "#626c7a", LINE = "#e1e5ea", BLUE = "#3b6ea5", RED = "#c22f2f";
const MINUTE = 60e3, HOUR = 60 * MINUTE, DAY = 24 * HOUR;

function blankCanvas(canvas, width, height, sharpness = devicePixelRatio) {
  canvas.width = Math.round(width * sharpness);
  canvas.height = Math.round(height * sharpness);
  const pen = canvas.getContext("2d");
  pen.scale(sharpness, sharpness);
  pen.font = "12px system-ui, sans-serif";
  pen.textBaseline = "middle";
  return pen;
}

function write(pen, text, x, y, colour, align) {
  pen.fillStyle = colour;
  pen.textAlign = align;
  pen.fillText(text, x, y);
}

function box(pen, x, y, width, height, colour) {
  pen.fillStyle = colour;
  pen.fillRect(x, y, width, height);
}

function trace(pen, points) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
}

function stroke(pen, points, colour, width = 1, dashes = []) {
  trace(pen, points);
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.setLineDash(dashes);
  pen.stroke();
}

function multiples(step, from, to) {
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, at) => (first + at) * step);
}

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return [1, 2, 5, 10].map((factor) => factor * power).find((step) => step >= least);
}

// At most `most` ticks, as {at, label}.
function numberTicks(from, to, most, whole) {
  const step = roundStep(Math.max((to - from) / most, whole ? 1 : 0));
  return multiples(step, from, to).map((at) => ({ at, label: String(Number(at.toPrecision(14))) }));
}

// The shop's clock has no time zone, so it is kept as UTC whatever the reader's is.
const clockOf = (time) => plan.calendar.start + time * plan.calendar.unit;
const stamp = (clock) => new Date(Math.round(clock / 1000) * 1000).toISOString().slice(0, 19).replace("T", " ");
const weekday = (clock) => ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"][new Date(clock).getUTCDay()];

// As numberTicks; the first tick of each day also has a `day`.
function dateTicks(from, to, most) {
  const least = ((to - from) * plan.calendar.unit) / most;
  const steps = [1e3, 5e3, 15e3, 30e3, ...[1, 2, 5, 10, 15, 30].map((n) => n * MINUTE)];
  steps.push(...[1, 2, 3, 6, 12, 24, 48].map((n) => n * HOUR));
  const step = steps.find((step) => step >= least) ?? 7 * DAY * roundStep(Math.max(1, least / (7 * DAY)));
  const monday = 4 * DAY;
  let previous;
  return multiples(step, clockOf(from) - monday, clockOf(to) - monday).map((sinceMonday) => {
    const clock = sinceMonday + monday, [date, time] = stamp(clock).split(" ");
    const at = (clock - plan.calendar.start) / plan.calendar.unit;
    if (step >= DAY) return { at, label: date, day: weekday(clock) };
    const day = date === previous ? "" : `${weekday(clock)} ${date}`;
    previous = date;
    return { at, label: step < MINUTE ? time : time.slice(0, 5), day };
  });
}

// How many of the sorted `entries` have a `field` that is at most `value`.
function countUpTo(entries, value, field) {
  let low = 0, high = entries.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (entries[middle][field] <= value) low = middle + 1;
    else high = middle;
  }
  return low;
}

// A time's position on the axis is the time less the `hidden` spans before it.
function timeScale(hidden) {
  let lost = 0;
  const cuts = hidden.map(([start, end]) => ({ start, end, position: end - (lost += end - start) }));
  const positionOf = (time) => {
    const cut = cuts[countUpTo(cuts, time, "start") - 1];
    return cut ? cut.position + Math.max(0, time - cut.end) : time;
  };
  const timeOf = (position) => {
    const cut = cuts[countUpTo(cuts, position, "position") - 1];
    return cut ? cut.end + position - cut.position : position;
  };
  return { cuts, positionOf, timeOf };
}

// At most `most` ticks between two times: one where each cut ends, and round times between those where there is room.
function timeTicks({ cuts, positionOf, timeOf }, from, to, most) {
  const shown = positionOf(to) - positionOf(from), count = Math.min(5000, (most * (to - from)) / shown);
  const regular = (plan.calendar ? dateTicks : numberTicks)(from, to, count, plan.whole);
  if (!cuts.length) return regular;
  const inOpenTime = regular.map(({ at }) => at).filter((at) => Math.abs(timeOf(positionOf(at)) - at) < 1e-9 * shown);
  const times = [];
  for (const time of [...cuts.map(({ end }) => end).filter((end) => from <= end && end <= to), ...inOpenTime]) {
    if (times.every((other) => Math.abs(positionOf(other) - positionOf(time)) >= (0.99 * shown) / most)) times.push(time);
  }
  return times.sort((a, b) => a - b).map((at, index) => {
    if (!plan.calendar) return { at, label: String(Number(at.toPrecision(10))) };
    const [date, time] = stamp(clockOf(at)).split(" "), isNewDay = !index || !stamp(clockOf(times[index - 1])).startsWith(date);
    return { at, label: time.replace(/:00$/, ""), day: isNewDay ? `${weekday(clockOf(at))} ${date}` : "" };
  });
}
