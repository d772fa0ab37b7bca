// Uses the report as a reader would, and leaves what it saw in the page as JSON.

const seen = { errors };
const surface = document.querySelector("#chart canvas");
const press = (label) => [...document.querySelectorAll("button")].find((button) => button.textContent === label)?.click();

// The texts on a canvas after `action`, with their places.
function textsAfter(action, target = surface) {
  const pen = CanvasRenderingContext2D.prototype, { fillText, scale } = pen;
  let texts = [];
  pen.scale = function (...factors) {
    if (this.canvas === target) texts = [];
    scale.apply(this, factors);
  };
  pen.fillText = function (text, x, y) {
    if (this.canvas === target && text) texts.push({ text, x, y, onBar: this.textAlign === "center" && y > 30 && text !== "now" });
    fillText.call(this, text, x, y);
  };
  action();
  Object.assign(pen, { fillText, scale });
  return texts;
}

function pointer(Kind, type, { x, y }, more) {
  const corner = surface.getBoundingClientRect();
  surface.dispatchEvent(new Kind(type, { clientX: corner.left + x, clientY: corner.top + y, bubbles: true, ...more }));
}

function look(name, action) {
  const texts = textsAfter(action), bars = texts.filter((text) => text.onBar);
  seen[name] = { bars: bars.map(({ text }) => text), frame: texts.filter((text) => !text.onBar).map(({ text }) => text) };
  return bars;
}

function tooltipAt(point) {
  pointer(PointerEvent, "pointermove", point);
  const tooltip = document.getElementById("tip");
  return tooltip.hidden ? null : tooltip.textContent;
}

const bar = look("machines", () => press("By machine")).at(-1);
seen.tooltip = tooltipAt(bar);
look("clicked", () => pointer(MouseEvent, "click", bar));
look("critical", () => press("Critical path"));
look("late", () => press("Late jobs"));
look("row", () => document.querySelector("tr[data-show=job]").click());
look("found", () => {
  const field = document.getElementById("find");
  field.value = "SAW";
  field.dispatchEvent(new Event("input"));
});
press("All");
look("zoomed", () => [1, 2, 3, 4, 5, 6].forEach(() => pointer(WheelEvent, "wheel", bar, { ctrlKey: true, deltaY: -100 })));
seen.zoomedTooltip = tooltipAt(bar);
look("fitted", () => press("Fit"));
look("jobs", () => press("By job"));
press("By machine");
const hideSwitch = document.getElementById("hide");
if (hideSwitch) {
  seen.hiddenTooltip = tooltipAt(look("hidden", () => hideSwitch.click())[1] ?? bar);
  look("changes", () => press("Changes"));
  look("chain", () => press("Show in the chart"));
  press("All");
}
if (document.querySelector("li[data-show]")) look("violations", () => press("Violations"));
dispatchEvent(new Event("beforeprint"));
const printed = [...document.querySelectorAll("#printed canvas")];
seen.printed = { heights: printed.map(({ style }) => parseInt(style.height)), folded: document.querySelectorAll("details:not([open])").length };
dispatchEvent(new Event("afterprint"));
seen.scrollsSideways = [...document.querySelectorAll(".rows")].some((rows) => rows.scrollWidth > rows.clientWidth);
seen.curve = textsAfter(() => dispatchEvent(new Event("resize")), document.getElementById("curve")).map(({ text }) => text);
seen.overflows = document.documentElement.scrollWidth > innerWidth;
parent.postMessage([window.name, seen], "*");
