// How the reader works the Gantt chart: pointing, zooming, the buttons, the tables' rows, and printing.

function pointOf(event) {
  const corner = canvas.getBoundingClientRect();
  return [event.clientX - corner.left, event.clientY - corner.top];
}

// The bar under the pointer, or one too thin to hit that is within a few pixels.
function operationAt(event) {
  const [x, y] = pointOf(event), time = timeAt(x);
  const lane = x > gutter - 5 && y > AXIS && lanes[Math.floor((y - AXIS + chart.scrollTop) / laneHeight)];
  const gap = ({ start, end, changeover }) => {
    const first = view.by === "machine" ? (changeover?.[0][0] ?? start) : start;
    return Math.max(axis.positionOf(first) - positionAt(x), positionAt(x) - axis.positionOf(end));
  };
  const near = (lane ? lane.operations : []).filter((operation) => gap(operation) * scale() < 4);
  const under = near.find(({ start, end }) => start <= time && time <= end);
  return near.find(({ start, end }) => start === end) ?? under ?? near[0] ?? null;
}

function describe(operation) {
  const job = plan.jobs[operation.job];
  const when = (time) => {
    const clock = plan.calendar ? clockOf(Number(time)) : NaN;
    return Math.abs(clock) < 2.5e14 ? `${weekday(clock)} ${stamp(clock).replace(/:00$/, "")}` : time;
  };
  return [
    `Job ${job.name}, operation ${operation.name}`,
    job.order,
    `Machine ${plan.machines[operation.machine].name}`,
    `Start ${when(operation.from)}`,
    `End ${when(operation.to)}`,
    `Duration ${operation.duration}`,
    ...(operation.notes ?? []),
    ...job.notes,
    operation.critical && "On the critical path",
  ].filter(Boolean).join("\n");
}

function hover(event) {
  const operation = event && operationAt(event);
  if (operation !== view.hovered) {
    view.hovered = operation;
    draw();
  }
  tip.hidden = !operation;
  canvas.style.cursor = operation ? "pointer" : view.zoom > 1 ? "grab" : "";
  if (!operation) return;
  tip.textContent = describe(operation);
  const beside = (at, size, limit) => `${Math.max(0, at + 14 + size > limit ? at - 14 - size : at + 14)}px`;
  tip.style.left = "0";
  tip.style.left = beside(event.clientX, tip.offsetWidth, document.documentElement.clientWidth);
  tip.style.top = beside(event.clientY, tip.offsetHeight, innerHeight);
}

function change(settings) {
  Object.assign(view, "job" in settings && { chain: null }, settings);
  for (const setting of ["by", "highlight"]) {
    for (const button of document.querySelectorAll(`[data-${setting}]`)) {
      button.setAttribute("aria-pressed", button.dataset[setting] === view[setting]);
    }
  }
  drawKey();
  arrange();
}

// Scrolls to the first highlighted operation, unless one is in view.
function reveal() {
  const lit = placed.filter(highlighter()), from = timeAt(gutter), to = timeAt(chart.clientWidth);
  const inRows = ({ lane }) => laneTop(lane) >= AXIS && laneTop(lane + 1) <= chart.clientHeight;
  if (!lit.length || lit.some((operation) => inRows(operation) && operation.end >= from && operation.start <= to)) return;
  chart.scrollTop = lit[0].lane * laneHeight - chart.clientHeight / 3;
  zoomTo(view.zoom, gutter + 40, lit[0].start);
}

// A row of a table leads to a job, a late job's chain, a step of the critical path, or any other operation.
function show(kind, at) {
  find.value = "";
  const chain = kind === "chain" ? new Set() : null;
  if (chain) for (let link = plan.jobs[at].last; link >= 0; link = plan.causes[link]) chain.add(operations[link]);
  change({ job: kind === "job" ? at : null, chain, highlight: kind === "step" ? "critical" : "all" });
  if (kind === "job" || chain) reveal();
  else {
    const { start, end, lane } = (view.hovered = operations[at]), length = axis.positionOf(end) - axis.positionOf(start);
    chart.scrollTop = lane * laneHeight - chart.clientHeight / 3;
    zoomTo(length > 0 ? span / length / 12 : view.zoom, undefined, axis.timeOf(axis.positionOf(start) + length / 2));
  }
  chart.parentElement.scrollIntoView({ block: "nearest" });
}

let drag = null;
canvas.addEventListener("pointerdown", (event) => {
  drag = { x: event.clientX, y: event.clientY, left: chart.scrollLeft, top: chart.scrollTop, moved: false };
});
canvas.addEventListener("pointermove", (event) => {
  if (!drag || !event.buttons || event.pointerType === "touch") return hover(event);
  drag.moved ||= Math.hypot(event.clientX - drag.x, event.clientY - drag.y) > 4;
  chart.scrollTo(drag.left + drag.x - event.clientX, drag.top + drag.y - event.clientY);
});
canvas.addEventListener("pointerleave", () => hover(null));
canvas.addEventListener("click", (event) => {
  if (drag?.moved) return;
  const job = operationAt(event)?.job ?? null;
  Object.assign(view, { job: job === view.job ? null : job, chain: null });
  draw();
  hover(event);
});
canvas.addEventListener("dblclick", (event) => zoomTo(view.zoom * 3, pointOf(event)[0]));
// A pinch on a touchpad arrives as a wheel with Ctrl held.
canvas.addEventListener("wheel", (event) => {
  if (!event.ctrlKey && !event.metaKey) return;
  event.preventDefault();
  zoomTo(view.zoom * Math.exp(-Math.max(-40, Math.min(40, event.deltaY)) / 100), pointOf(event)[0]);
}, { passive: false });
chart.addEventListener("scroll", () => {
  tip.hidden = true;
  draw();
});
chart.addEventListener("keydown", (event) => {
  const factor = { "+": 2, "=": 2, "-": 0.5, 0: 0 }[event.key];
  if (factor !== undefined && !event.ctrlKey && !event.metaKey) zoomTo(view.zoom * factor);
});
find.addEventListener("input", () => {
  change({ job: null, highlight: "all" });
  reveal();
});
document.addEventListener("click", (event) => {
  const data = event.target.closest("button, [data-show]")?.dataset ?? {};
  if (data.by) change({ by: data.by });
  if (data.zoom) zoomTo(view.zoom * data.zoom);
  if (data.show) show(data.show, Number(data.at));
  if (data.highlight) {
    find.value = "";
    change({ highlight: data.highlight, job: null });
  }
});
const hide = document.getElementById("hide");
if (hide) hide.checked = view.hide;
hide?.addEventListener("change", () => change({ hide: hide.checked }));
addEventListener("resize", arrange);

// Paper cannot scroll, so it gets the whole chart, on as many canvases as it needs pages, and every chain unfolded.
let folded = [];
addEventListener("beforeprint", () => {
  folded = [...document.querySelectorAll("details:not([open])")];
  for (const details of folded) details.open = true;
  paper = { clientWidth: 1040, clientHeight: 460, scrollLeft: 0, scrollTop: 0 };
  arrange();
  const lanesAPage = Math.floor((paper.clientHeight - AXIS) / laneHeight), pages = [];
  for (let first = 0; first < lanes.length; first += lanesAPage) {
    paper.scrollTop = first * laneHeight;
    paper.clientHeight = AXIS + Math.min(lanesAPage, lanes.length - first) * laneHeight;
    pages.push(document.createElement("canvas"));
    draw(pages.at(-1));
  }
  document.getElementById("printed").replaceChildren(...pages);
  paper = null;
  arrange();
});
addEventListener("afterprint", () => {
  for (const details of folded) details.open = false;
  document.getElementById("printed").replaceChildren();
  arrange();
});
change({});
