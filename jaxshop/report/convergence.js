// The best value by generation, above the lower bound.

function drawConvergence(canvas) {
  const { generation, best, bound, label } = plan.convergence;
  const width = canvas.clientWidth || 500, height = canvas.clientHeight || 300, pen = blankCanvas(canvas, width, height);
  const high = best[0], low = Math.min(best.at(-1), bound ?? Infinity), last = Math.max(1, generation.at(-1));
  const margin = 0.08 * (high - low || Math.abs(high) || 1);
  const levels = numberTicks(low - margin, high + margin, 7, best.every(Number.isInteger));
  const left = 30 + Math.max(...levels.map((tick) => pen.measureText(tick.label).width));
  const right = width - 20, bottom = height - 40;
  const x = (at) => left + 6 + ((right - left - 6) * at) / last;
  const y = (value) => bottom - ((bottom - 8) * (value - low + margin)) / (high - low + 2 * margin);

  for (const tick of levels) {
    box(pen, left, Math.round(y(tick.at)), right - left, 1, LINE);
    write(pen, tick.label, left - 6, y(tick.at), SOFT, "right");
  }
  for (const tick of numberTicks(0, last, width / 80, true)) write(pen, tick.label, x(tick.at), bottom + 12, SOFT, "center");
  box(pen, left, bottom, right - left, 1, SOFT);
  write(pen, "generation", (left + right) / 2, height - 9, SOFT, "center");
  if (bound !== null) {
    stroke(pen, [[left, y(bound)], [right, y(bound)]], SOFT, 1, [5, 4]);
    write(pen, `lower bound ${bound}`, left + 12, y(bound) + 10, SOFT, "left");
  }
  const corners = best.flatMap((value, at) => [at, at + 1].map((to) => [x(generation[to] ?? last), y(value)]));
  stroke(pen, corners, BLUE, 2);
  write(pen, String(Number(best.at(-1).toPrecision(10))), right, y(best.at(-1)) - 10, BLUE, "right");
  pen.rotate(-Math.PI / 2);
  write(pen, label, -bottom / 2, 8, SOFT, "center");
}

if (plan.convergence) {
  const redraw = () => drawConvergence(document.getElementById("curve"));
  addEventListener("resize", redraw);
  redraw();
}
