// The Gantt chart. The browser scrolls an empty box of the zoomed chart's size, and a canvas draws the part in view.

const [chart, extent, tip, find, key] = ["chart", "extent", "tip", "find", "key"].map((id) => document.getElementById(id));
const canvas = chart.querySelector("canvas");
const TICKS = plan.calendar ? 40 : 24, AXIS = TICKS + (plan.now === null ? 0 : 15), RIGHT = 18;
const WIDEST = 8e6; // pixels; browsers lay out little more

// Times come as text, which the tooltip shows with every digit.
const operations = plan.operations.map(([job, name, machine, from, to, duration], at) => (
  { job, name, machine, from, to, duration, start: Number(from), end: Number(to), ...plan.marks[at] }
));
const placed = operations.filter((operation) => !operation.unplaced);
const path = plan.path.map((at) => Object.assign(operations[at], { critical: true }));
// `chain` holds the operations that made the highlighted job late.
const view = { by: "machine", highlight: "all", job: null, chain: null, hide: plan.hide, zoom: 1, hovered: null };
let lanes, laneHeight, gutter = 0, axis = timeScale([]), origin = 0, span = 1;
let paper = null; // while printing, stands in for the scrolling box

const port = () => paper ?? chart;
const across = () => Math.max(50, port().clientWidth - gutter - RIGHT);
const scale = () => (across() * (paper ? 1 : view.zoom)) / span;
const positionAt = (x) => origin + (x - gutter + port().scrollLeft) / scale();
const timeAt = (x) => axis.timeOf(positionAt(x));
const laneTop = (lane) => AXIS + lane * laneHeight - port().scrollTop;
const colourOwner = (operation) => (view.by === "machine" ? plan.jobs[operation.job] : plan.machines[operation.machine]);

// A lane a machine or a job, and more for a job whose operations run side by side.
function arrange() {
  const owners = view.by === "machine" ? plan.machines : plan.jobs;
  const groups = owners.map((owner, group) => [{ owner, group, first: true, free: -Infinity, operations: [] }]);
  for (const operation of [...placed].sort((a, b) => a.start - b.start)) {
    const own = groups[operation[view.by]], timed = operation.end > operation.start;
    let lane = own.find((lane) => !timed || view.by === "machine" || lane.free <= operation.start);
    if (!lane) own.push((lane = { ...own[0], first: false, operations: [] }));
    if (timed) lane.free = operation.end;
    lane.operations.push(operation);
  }
  lanes = groups.flat();
  lanes.forEach((lane, at) => lane.operations.forEach((operation) => (operation.lane = at)));
  const middle = timeAt(gutter + across() / 2), pen = blankCanvas(canvas, 1, 1);
  axis = timeScale(view.hide ? plan.allClosed : []);
  origin = axis.positionOf(plan.axis[0]);
  span = axis.positionOf(plan.axis[1]) - origin;
  const longest = owners.reduce((most, owner) => Math.max(most, pen.measureText(owner.name).width), 52);
  gutter = Math.ceil(Math.min(longest, 200, port().clientWidth / 4)) + 18;
  laneHeight = Math.max(17, Math.min(40, Math.floor(((paper?.clientHeight ?? 0.7 * innerHeight) - AXIS) / lanes.length)));
  if (paper) return;
  extent.style.height = `${AXIS + lanes.length * laneHeight + 2}px`;
  zoomTo(view.zoom, undefined, middle);
}

// Keeps `time` at the canvas position `x`.
function zoomTo(zoom, x = gutter + across() / 2, time = timeAt(x)) {
  view.zoom = Math.max(1, Math.min(zoom, WIDEST / across()));
  extent.style.width = view.zoom > 1 ? `${gutter + across() * view.zoom + RIGHT}px` : "";
  chart.scrollLeft = (axis.positionOf(time) - origin) * scale() - (x - gutter);
  draw();
}

function fitted(pen, text, room) {
  if (pen.measureText(text).width <= room) return text;
  const letters = [...text];
  // From the middle, because similar names tend to differ at their ends.
  for (let half = Math.min(40, letters.length >> 1); half > 1; half--) {
    const short = `${letters.slice(0, half).join("")}…${letters.slice(-half).join("")}`;
    if (pen.measureText(short).width <= room) return short;
  }
  return "";
}

function highlighter() {
  const text = find.value.trim().toLowerCase(), names = (owners) => owners.map((owner) => owner.name.toLowerCase());
  if (view.chain) return (operation) => view.chain.has(operation);
  if (view.job !== null) return (operation) => operation.job === view.job;
  if (text) {
    const lists = [names(plan.jobs), names(plan.machines)], exact = lists.some((list) => list.includes(text));
    const [jobs, machines] = lists.map((list) => list.map((name) => (exact ? name === text : name.includes(text))));
    // Jobs and machines may both be numbered; then the job is meant.
    return jobs.includes(true) ? (operation) => jobs[operation.job] : (operation) => machines[operation.machine];
  }
  const mark = { critical: "critical", moved: "move", faulty: "faulty" }[view.highlight];
  if (mark) return (operation) => operation[mark];
  return view.highlight === "late" ? (operation) => plan.jobs[operation.job].late : () => true;
}

function draw(target = canvas) {
  const { clientWidth: width, clientHeight: height, scrollTop } = port();
  const pen = blankCanvas(target, width, height, paper ? 2 : devicePixelRatio);
  Object.assign(target.style, { width: `${width}px`, height: `${height}px` });
  const left = positionAt(gutter), perTime = scale(), x = (time) => gutter + (axis.positionOf(time) - left) * perTime;
  const from = timeAt(gutter - 1), to = timeAt(width), first = Math.floor(scrollTop / laneHeight);
  const visible = lanes.slice(first, first + Math.ceil(height / laneHeight)).map((lane, at) => [lane, laneTop(first + at)]);
  const room = plan.calendar ? (width < 500 ? 78 : 100) : 55 + 7 * String(Math.round(to)).length;
  const ticks = timeTicks(axis, from, to, Math.max(2, across() / room));
  const lit = highlighter(), upright = (time, ...style) => stroke(pen, [[x(time), 0], [x(time), height]], ...style);

  for (const [lane, top] of visible) {
    if (lane.group % 2) box(pen, gutter, top, width, laneHeight, "#f8f9fb");
    drawClosed(pen, view.by === "machine" ? plan.closed[lane.owner.hours] : plan.allClosed, x, top, from, to);
  }
  for (const tick of ticks) box(pen, Math.round(x(tick.at)), 0, 1, height, LINE);
  for (const cut of axis.cuts) if (from <= cut.end && cut.end <= to) upright(cut.end, SOFT, 1, [1, 2]);
  for (const [lane, top] of visible) {
    const each = (list, action) => list.forEach((operation) => {
      pen.globalAlpha = lit(operation) ? 1 : 0.14;
      action(pen, operation, x, top, lit(operation));
    });
    const shown = lane.operations.filter(({ start, end, changeover }) => end >= from && (changeover?.[0][0] ?? start) <= to);
    if (view.by === "machine") each(shown.filter(({ changeover }) => changeover), drawChangeover);
    each(shown.filter(({ start, end }) => end > start), drawBar);
    each(lane.operations, drawSymbols);
    pen.globalAlpha = 1;
    if (view.by === "job") drawJobDates(pen, lane.owner, x, top);
  }
  if (view.hovered && !paper) drawHovered(pen, view.hovered, x);
  const linked = view.chain ? [...view.chain].reverse() : view.highlight === "critical" ? path : [];
  const middle = (operation) => laneTop(operation.lane) + laneHeight / 2;
  linked.slice(1).forEach((next, at) => {
    if (next.lane !== linked[at].lane) stroke(pen, [[x(linked[at].end), middle(linked[at])], [x(next.start), middle(next)]], SOFT);
  });
  upright(plan.makespan, INK, 1, [4, 3]);
  if (plan.now !== null) upright(plan.now, MOVED, 2);
  drawFrame(pen, visible, ticks, x);
}

// Outlines the operation under the pointer, and with dashes where it was before a replan.
function drawHovered(pen, { start, end, lane, was }, x) {
  outline(pen, [start, end], x, laneTop(lane), INK);
  const earlierLane = view.by === "machine" ? was?.[0] : lane;
  if (was && earlierLane !== null) outline(pen, was.slice(1), x, laneTop(earlierLane), MOVED, [4, 3]);
}

function drawFrame(pen, visible, ticks, x) {
  const { clientWidth: width, clientHeight: height, scrollLeft } = port();
  box(pen, 0, 0, gutter - (scrollLeft ? 0 : 6), height, "#fff");
  for (const [{ owner, first }, top] of visible) {
    if (first) write(pen, fitted(pen, owner.name, gutter - 16), gutter - 10, top + laneHeight / 2, owner.late ? RED : INK, "right");
  }
  box(pen, 0, 0, width, AXIS, "#fff");
  box(pen, gutter, TICKS - 1, width, 1, SOFT);
  if (!plan.calendar) write(pen, view.by, gutter - 16, TICKS - 13, SOFT, "right");
  const half = (text) => pen.measureText(text).width / 2;
  let taken = -1;
  for (const { at, label, day } of ticks) {
    const inside = (text) => Math.max(half(text), Math.min(x(at), width - half(text)));
    box(pen, Math.round(x(at)), TICKS - 5, 1, 4, SOFT);
    write(pen, label, inside(label), TICKS - 13, SOFT, "center");
    // Moved in from the edge, a day could run into the one before, so it may lose its year.
    const text = day && [day, day.replace(/\d{4}-/, "")].find((text) => inside(text) - half(text) > taken);
    if (!text) continue;
    write(pen, text, inside(text), 10, INK, "center");
    taken = inside(text) + half(text) + 4;
  }
  if (plan.now !== null && x(plan.now) >= gutter - 1) {
    box(pen, x(plan.now) - 17, TICKS, 34, AXIS - TICKS, MOVED);
    write(pen, "now", x(plan.now), (TICKS + AXIS) / 2, "#fff", "center");
  }
}
