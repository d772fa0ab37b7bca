// The Gantt chart's bars and marks. `x` maps a time to a pixel, and `top` is the top of a lane.

const CLOSED = "#e3e6eb", MOVED = "#1558b0", FONT = "px system-ui, sans-serif";

const inset = () => (laneHeight > 24 ? 4 : 2);
const barHeight = () => laneHeight - 2 * inset() - 2;

// The left edge and the width of a span, cut to the canvas: a browser draws very wide shapes badly.
function cutToView([start, end], x) {
  const left = Math.max(x(start), gutter - 2);
  return [left, Math.min(x(end), port().clientWidth + 2) - left];
}

function drawClosed(pen, spans, x, top, from, to) {
  for (let at = Math.max(0, countUpTo(spans, from, 0) - 1); at < spans.length && spans[at][0] <= to; at++) {
    const [left, width] = cutToView(spans[at], x);
    if (width > 0) box(pen, left, top, width, laneHeight, CLOSED);
  }
}

function drawChangeover(pen, operation, x, laneY) {
  const height = 0.62 * barHeight(), top = laneY + inset() + (barHeight() - height) / 2;
  for (const [left, width] of operation.changeover.map((piece) => cutToView(piece, x))) {
    if (width <= 0) continue;
    box(pen, left, top, width, height, width < 3 ? SOFT : "#fff");
    if (width < 3) continue;
    pen.save();
    pen.beginPath();
    pen.rect(left, top, width, height);
    pen.clip();
    for (let at = left - height; at < left + width; at += 4) stroke(pen, [[at, top + height], [at + height, top]], SOFT);
    pen.strokeRect(left, top, width, height);
    pen.restore();
  }
}

function outline(pen, span, x, laneY, colour, dashes = []) {
  const [left, width] = cutToView(span, x), top = laneY + inset(), right = left + width, bottom = top + barHeight();
  if (width >= 0) stroke(pen, [[left, top], [right, top], [right, bottom], [left, bottom], [left, top]], colour, 2, dashes);
}

function drawBar(pen, operation, x, laneY, lit) {
  const owner = colourOwner(operation), top = laneY + inset(), height = barHeight();
  const whole = [operation.start, operation.end], [start, full] = cutToView(whole, x), parts = [];
  // Pieces join where the pause between them is hidden.
  for (const [left, width] of (operation.pieces ?? [whole]).map((piece) => cutToView(piece, x))) {
    const last = parts.at(-1);
    if (last && left - last[0] - last[1] < 0.01) last[1] += width;
    else if (width >= 0) parts.push([left, width]);
  }
  if (operation.pieces) box(pen, start, top + height / 2 - 1.5, full - 1, 3, owner.fill);
  for (const [left, width] of parts) box(pen, left, top, width > 4 ? width - 1 : Math.max(width, 0.7), height, owner.fill);
  if (operation.critical) box(pen, start, top + height + 1, full, inset() > 2 ? 3 : 2, INK);
  const [left, width] = parts.sort((a, b) => b[1] - a[1])[0] ?? [0, 0];
  if (lit && width >= 11) drawLabel(pen, owner, left + width / 2, top + height / 2 + 1, width - 3);
}

// Writes the fullest wording that fits. A few letters of a name would only mislead, so a narrow bar may get none.
function drawLabel(pen, owner, x, y, room) {
  const wordings = [owner.order && `${owner.name}\n${owner.order}`, owner.name, owner.wrapped, owner.brief];
  const choices = wordings.filter(Boolean).flatMap((text) => [12, 10].map((size) => [text.split("\n"), size]));
  const fitting = choices.find(([lines, size]) => {
    pen.font = size + FONT;
    return lines.length * size <= barHeight() + 1 && lines.every((line) => pen.measureText(line).width <= room);
  });
  const [lines, size] = fitting ?? [[room > 77 ? fitted(pen, owner.name, room) : ""], 10];
  lines.forEach((line, at) => write(pen, line, x, y + (at - (lines.length - 1) / 2) * size, owner.ink, "center"));
  pen.font = 12 + FONT;
}

const SHAPES = {
  diamond: [[0, -5], [5, 0], [0, 5], [-5, 0]],
  up: [[0, -5], [6, 5], [-6, 5]],
  down: [[0, 5], [6, -5], [-6, -5]],
  right: [[5, 0], [-5, 6], [-5, -6]],
  dot: Array.from({ length: 12 }, (_, at) => [Math.cos, Math.sin].map((wave) => 4 * wave((at * Math.PI) / 6))),
  plus: [[2, 2], [5, 2], [5, -2], [2, -2], [2, -5], [-2, -5], [-2, -2], [-5, -2], [-5, 2], [-2, 2], [-2, 5], [2, 5]],
};

function symbol(pen, shape, x, y, fill, edge) {
  const corners = SHAPES[shape].map(([across, down]) => [x + across, y + down]);
  stroke(pen, [...corners, ...corners.slice(0, 2)], edge, 2);
  pen.fillStyle = fill;
  pen.fill();
}

// The marks of one operation. They are drawn after all bars of its lane, so that none is covered.
function drawSymbols(pen, operation, x, top) {
  const { start, end, pieces, pin, move, faulty } = operation, job = plan.jobs[operation.job];
  const bottom = top + inset() + barHeight() + 1, [first, last] = plan.axis;
  if (end <= start) symbol(pen, "diamond", x(start), top + 6, colourOwner(operation).fill, INK);
  if (faulty) outline(pen, [start, end], x, top, RED);
  if (move) symbol(pen, move === "new" ? "plus" : "dot", (x(start) + x(pieces?.[0][1] ?? end)) / 2, bottom, MOVED, "#fff");
  if (pin !== undefined) symbol(pen, "up", x(Math.min(Math.max(pin, first), last)), bottom, INK, "#fff");
  if (job.latestEnd === null || operations[job.last] !== operation) return;
  const at = x(Math.min(Math.max(job.latestEnd, first), last));
  symbol(pen, job.latestEnd > last ? "right" : "down", at, top + 7, job.fill, job.end > job.latestEnd ? RED : INK);
}

function drawJobDates(pen, job, x, top) {
  const bottom = top + laneHeight - 1, clipped = (time) => Math.max(0, Math.min(x(time), port().clientWidth + 9));
  if (job.release > plan.axis[0]) box(pen, gutter, top, clipped(job.release) - gutter, laneHeight, "#626c7a26");
  if (job.due === null) return;
  const due = clipped(job.due), colour = job.late ? RED : SOFT;
  if (job.late) box(pen, due, top, clipped(job.end) - due, 2, RED);
  box(pen, due - 1, top, 2, bottom - top, colour);
}

function drawKey() {
  const byJob = view.by === "job", owners = byJob ? plan.machines : plan.jobs;
  const named = (owner) => [owner.order ? `${owner.name}: ${owner.order}` : owner.name, { background: owner.fill }];
  const line = (background, height) => ({ background, height, width: "16px" });
  const some = (test) => placed.some(test), hatching = `repeating-linear-gradient(135deg, ${SOFT} 0 1px, #fff 1px 3px)`;
  const entries = [
    ...(owners.length > 20 ? [] : owners.map(named)),
    path.length && ["critical path", line(INK, "3px")],
    plan.closed.some((spans) => spans.length) && ["closed", { background: CLOSED }],
    view.hide && ["┊ closed time cut out"],
    some(({ pieces }) => pieces) && ["paused work", line(BLUE, "3px")],
    !byJob && some(({ changeover }) => changeover) && ["changeover", { background: hatching }],
    some(({ pin }) => pin !== undefined) && ["▲ fixed start"],
    plan.jobs.some((job) => job.latestEnd !== null) && ["▽ latest end, ▷ if further on"],
    some(({ move }) => move === "moved") && ["moved", { background: MOVED, borderRadius: "5px" }],
    some(({ move }) => move === "new") && ["✚ new"],
    some(({ faulty }) => faulty) && ["violation", { border: `2px solid ${RED}` }],
    byJob && plan.jobs.some((job) => job.release > plan.axis[0]) && ["not yet released", { background: LINE }],
    byJob && plan.jobs.some((job) => job.due !== null) && ["due date, red if missed", { background: SOFT, width: "2px" }],
    some(({ start, end }) => start === end) && ["◆ takes no time"],
  ];
  key.replaceChildren(byJob ? "A colour a machine" : "A colour a job");
  for (const [text, style] of entries.filter(Boolean)) {
    const entry = key.appendChild(document.createElement("span"));
    if (style) Object.assign(entry.appendChild(document.createElement("i")).style, style);
    entry.append(text.length > 40 ? `${text.slice(0, 20)}…${text.slice(-19)}` : text);
  }
}
