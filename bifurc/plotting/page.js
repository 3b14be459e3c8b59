// The script of the HTML page. Text from the model goes in by textContent, or comes escaped from page_data.py.
"use strict";

const element = (id) => document.getElementById(id);
const [result, csv, data] = ["result", "csv", "data"].map((id) => JSON.parse(element(id).textContent));
const plot = element("diagram");
const points = new Map(result.points.map((point) => [point.label, point]));
const plane = Object.keys(result.vary).length === 2;
const REACH = 14; // pixels from a curve at which the pointer is on it
const MARKER_REACH = 8;
const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"];
const AXIS = { showline: true, ticks: "outside", zeroline: false, showgrid: false, automargin: true, exponentformat: "power" };
const CONFIG = { responsive: true, displaylogo: false, doubleClick: "reset" };
const TOOLS = [["toImage", "zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"]];
let view = data.views[0];
let chosen = null;

const number = (value, digits = 7) => (value == null ? "none" : String(Number(value.toPrecision(digits))));
const complex = ([re, im]) => number(re) + (im ? ` ${im < 0 ? "−" : "+"} ${number(Math.abs(im))}i` : "");
const column = (table, index) => Object.fromEntries(Object.entries(table).map(([name, all]) => [name, all[index]]));
const extent = ({ minimum, maximum }, index) => minimum && maximum && [column(minimum, index), column(maximum, index)];

// ---- Solutions: a labelled point or a sample of a branch, in one form. Only computed ones are ever shown.

function sampleAt(branchIndex, at) {
  const branch = result.branches[branchIndex];
  const index = Math.round(at);
  if (branch.labels[index]) return pointAt(branch.labels[index], branchIndex);
  const words = plane
    ? [`curve of ${data.curves[branch.kind] ?? branch.kind}`, branch.criticality?.[index], branch.kind === "HOM" && "an approximation"]
    : [`${branch.stability?.[index] ?? (branch.stable[index] ? "stable" : "unstable")} ${branch.kind}`];
  words.push(!branch.feasible[index] && "outside the bounds", branch.trusted?.[index] === false && "multipliers not trusted");
  return {
    title: `Branch ${branch.name}`, words: words.filter(Boolean).join(", "), branchIndex, index,
    parameters: column(branch.parameters, index), state: column(branch.state, index),
    extent: extent(branch, index),
    period: branch.period?.[index], eigenvalues: branch.eigenvalues?.[index], multipliers: branch.multipliers?.[index],
    orbit: branch.orbits?.[index],
  };
}

function pointAt(label, branchIndex = result.branches.findIndex((branch) => branch.labels.includes(label))) {
  const point = points.get(label);
  const branch = result.branches[branchIndex];
  const index = branch?.labels.indexOf(label);
  return {
    eigenvalues: branch?.eigenvalues?.[index], multipliers: branch?.multipliers?.[index], ...point,
    extent: point.orbit && branch && extent(branch, index),
    title: `${point.type} ${label}`, words: data.descriptions[label], branchIndex, index,
  };
}

function entries(solution) {
  const text = (name) => solution.extent?.map((end) => number(end[name], 5)).join(" to ") ?? number(solution.state[name]);
  const period = solution.period ? [[solution.type === "HOM" ? "last period" : "period", solution.period]] : [];
  return [...[...Object.entries(solution.parameters), ...period].map(([name, v]) => [name, number(v)]), ...data.states.map((name) => [name, text(name)])];
}

// ---- The diagram. Plotly picks only among vertices, so the search along the segments is done here.

function pixels() {
  const size = plot.querySelector(".nsewdrag").getBoundingClientRect();
  const along = (axis, length) => (value) => {
    const [low, high] = plot.layout[axis].range;
    return value == null ? NaN : (((plot.layout[axis].type === "log" ? Math.log10(value) : value) - low) / (high - low)) * length;
  };
  return { size, x: along("xaxis", size.width), y: along("yaxis", size.height) };
}

function pick(event) {
  const { size, x, y } = pixels();
  const [px, py] = [event.clientX - size.left, size.bottom - event.clientY];
  if (px < -MARKER_REACH || py < -MARKER_REACH || px > size.width + MARKER_REACH || py > size.height + MARKER_REACH) return null;
  let [best, least] = [null, REACH];
  for (const trace of view.traces.filter((trace) => trace.meta)) {
    const [xs, ys] = [trace.x.map(x), trace.y.map(y)];
    trace.meta.labels?.forEach((label, i) => {
      const distance = Math.hypot(xs[i] - px, ys[i] - py) - MARKER_REACH; // negative, so a marker wins over its curve
      if (distance < Math.min(least, 0)) [best, least] = [() => pointAt(label), distance];
    });
    trace.meta.at?.slice(1).forEach((end, i) => {
      const [dx, dy] = [xs[i + 1] - xs[i], ys[i + 1] - ys[i]];
      const share = Math.max(0, Math.min(1, ((px - xs[i]) * dx + (py - ys[i]) * dy) / (dx * dx + dy * dy) || 0));
      const distance = Math.hypot(xs[i] + share * dx - px, ys[i] + share * dy - py);
      // Away from its marker, the piece is meant and not the special point that ends it.
      const [first, last] = [trace.meta.at[0], trace.meta.at.at(-1)];
      const at = trace.meta.at[i] + share * (end - trace.meta.at[i]);
      const inner = last - first > 1 ? Math.max(first + 1, Math.min(last - 1, at)) : at;
      if (distance <= least) [best, least] = [() => sampleAt(trace.meta.branch, inner), distance];
    });
  }
  return best && best();
}

function ring() {
  const spots = view.traces.flatMap((trace) => {
    const i = chosen?.label ? trace.meta?.labels?.indexOf(chosen.label) : -1;
    const j = chosen && trace.meta?.at && trace.meta.branch === chosen.branchIndex ? trace.meta.at.indexOf(chosen.index) : -1;
    return [i, j].filter((k) => k >= 0).map((k) => [trace.x[k], trace.y[k]]);
  });
  const marker = { symbol: "circle-open", size: 18, color: "black", line: { width: 1.5 } };
  return { x: spots.map((s) => s[0]), y: spots.map((s) => s[1]), mode: "markers", marker, hoverinfo: "skip", showlegend: false };
}

// Each label takes the nearest of these offsets that is free of markers, labels and their lines, and covers no curve.
const DIRECTIONS = [[1, 1], [-1, 1], [1, -1], [-1, -1], [1, 0], [-1, 0], [0, 1], [0, -1]];
const OFFSETS = [6, 18, 32, 50].flatMap((gap) => DIRECTIONS.map(([a, b]) => [a, b, gap]));
const MOST_LEADERS = 14; // more lines make a thicket; zooming in makes room for the labels left out

function placeLabels() {
  const { size, x, y } = pixels();
  const inside = (px, py) => px > -1 && py > -1 && px < size.width + 1 && py < size.height + 1;
  const vertices = (part) => view.traces.filter((trace) => trace.meta?.[part])
    .flatMap((trace) => trace.x.map((v, i) => [x(v), y(trace.y[i])])).filter((spot) => inside(...spot));
  const [ink, markers] = [vertices("at"), vertices("labels")];
  const taken = []; // boxes, each as its centre and half its sides
  const log = (axis, value) => (plot.layout[axis].type === "log" ? Math.log10(value) : value);
  const placed = view.labels.filter((label) => inside(x(label.x), y(label.y))).flatMap((label, rank) => {
    const [px, py, w, h] = [x(label.x), y(label.y), 3.5 * label.text.length + 2, 8];
    const others = markers.filter(([mx, my]) => Math.hypot(mx - px, my - py) > 1);
    const options = OFFSETS.flatMap(([a, b, gap]) => {
      const [cx, cy, tied] = [px + a * (w + gap), py + b * (h + gap), gap > OFFSETS[0][2]];
      const distance = ([ox, oy]) => Math.hypot(Math.max(Math.abs(ox - cx) - w, 0), Math.max(Math.abs(oy - cy) - h, 0));
      const steps = tied ? [0.2, 0.35, 0.5, 0.65, 0.8] : [];
      const boxes = [[cx, cy, w, h], ...steps.map((share) => [px + share * (cx - px), py + share * (cy - py), 1, 1])];
      const meets = ([ax, ay, aw, ah]) => taken.some(([bx, by, bw, bh]) => Math.abs(ax - bx) < aw + bw && Math.abs(ay - by) < ah + bh);
      if (!inside(cx - w, cy - h) || !inside(cx + w, cy + h) || (tied && (label.minor || rank >= MOST_LEADERS))) return [];
      if (boxes.some(meets) || others.some((other) => distance(other) < (tied ? 12 : distance([px, py]) - 1))) return [];
      // A line that runs along a curve cannot be seen.
      const hidden = boxes.slice(1).filter(([bx, by]) => [...ink, ...others].some(([ix, iy]) => Math.hypot(ix - bx, iy - by) < 4));
      return hidden.length > 1 ? [] : [{ cx, cy, tied, boxes, cost: gap + 30 * ink.some((spot) => distance(spot) === 0) }];
    });
    if (!options.length) return [];
    const { cx, cy, tied, boxes } = options.reduce((best, option) => (option.cost < best.cost ? option : best));
    taken.push(...boxes);
    const font = { size: label.minor ? 10.5 : 12.5, color: label.minor ? "#6B6B6B" : "black" };
    const arrow = { ax: cx - px, ay: py - cy, arrowhead: 0, arrowwidth: 0.8, standoff: 4, arrowcolor: tied ? "#555" : "#0000" };
    return [{ text: label.text, x: log("xaxis", label.x), y: log("yaxis", label.y), font, borderpad: 0, ...arrow }];
  });
  return Plotly.relayout(plot, { annotations: [...view.layout.annotations, ...placed] });
}

async function draw() {
  const layout = structuredClone(view.layout);
  for (const axis of [layout.xaxis, layout.yaxis]) Object.assign(axis, AXIS, { mirror: plane });
  const narrow = plot.clientWidth < 640;
  const legend = { itemclick: false, itemdoubleclick: false, itemwidth: 40, ...(narrow && { orientation: "h", y: -0.2 }) };
  Object.assign(layout, { margin: { l: 60, r: 10, t: 28, b: 50 }, font: { size: 13, color: "#1c1c1c" }, hovermode: false, legend });
  // A white line goes under each dashed one, or two on top of each other would add up to a solid one.
  const under = ({ x, y, line }) => ({ x, y, mode: "lines", line: { ...line, color: "white", dash: "solid" }, showlegend: false });
  const traces = view.traces.flatMap((t) => (!plane && t.meta?.at && t.line.dash !== "solid" ? [under(t), t] : [t]));
  await Plotly.newPlot(plot, [...structuredClone(traces), ring()], layout, { ...CONFIG, modeBarButtons: TOOLS });
  plot.on("plotly_relayout", (change) => "annotations" in change || placeLabels());
  await placeLabels();
  document.body.dataset.view = view.name;
}

// ---- The panel beside it.

function panel(id, traces, xTitle, yTitle, more = {}) {
  element(id).hidden = !traces;
  if (!traces) return;
  const axis = (text, extra) => ({ ...AXIS, title: { text, standoff: 6 }, nticks: 6, ...extra });
  const layout = { margin: { l: 50, r: 10, t: 10, b: 38 }, font: { size: 11 }, showlegend: false, ...more };
  Object.assign(layout, { xaxis: axis(xTitle, more.xaxis), yaxis: axis(yTitle, more.yaxis) });
  Plotly.newPlot(element(id), traces, layout, { ...CONFIG, displayModeBar: false });
}

function showSpectrum({ multipliers, eigenvalues }) {
  const all = multipliers ?? eigenvalues;
  element("leading").textContent = "";
  if (!all) return panel("spectrum", null);
  // A multiplier far outside the unit circle would shrink the circle to a dot, so it is drawn at the rim as a triangle.
  const RIM = 2;
  const trivial = multipliers && !data.forced ? 1 : 0; // a cycle in step with its forcing has no trivial multiplier
  const values = all.filter(([re, im]) => re != null && im != null);
  const sizes = values.map(([re, im]) => Math.hypot(re, im));
  const shrink = sizes.map((size) => (multipliers && size > RIM ? RIM / size : 1));
  const slack = 1e-6 * (multipliers ? 1 : 1e-3 * Math.max(...sizes));
  const growth = values.map(([re], i) => (multipliers ? (i < trivial ? 0 : sizes[i] - 1) : re));
  const trace = {
    x: values.map(([re], i) => re * shrink[i]), y: values.map(([, im], i) => im * shrink[i]), mode: "markers", hoverinfo: "text",
    hovertext: values.map(complex),
    marker: {
      size: 9, symbol: shrink.map((factor) => (factor < 1 ? "triangle-up" : "circle")),
      color: growth.map((rate) => (rate > slack ? COLOURS[1] : rate < -slack ? COLOURS[0] : "black")),
    },
  };
  // Beside fast modes, the picture cannot show on which side of the axis a slow one lies.
  const rates = growth.slice(trivial);
  const leading = values.slice(trivial)[rates.indexOf(Math.max(...rates))];
  if (leading) element("leading").textContent = `${multipliers ? "Leading multiplier" : "Leading eigenvalue"}: ${complex(leading)}`;
  const line = { color: "#888", width: 1 };
  // The imaginary axis stays clear of the frame, and rounding in the imaginary parts is not magnified.
  const [left, right] = [Math.min(0, ...trace.x), Math.max(0, ...trace.x)];
  const room = 0.08 * Math.max(right - left, ...sizes) || 1;
  const height = Math.max(1.15 * Math.max(0, ...trace.y.map(Math.abs)), room / 8);
  const more = multipliers
    ? { shapes: [{ type: "circle", x0: -1, x1: 1, y0: -1, y1: 1, line, layer: "below" }], yaxis: { scaleanchor: "x" } }
    : { xaxis: { zeroline: true, zerolinecolor: line.color, range: [left - room, right + room] }, yaxis: { range: [-height, height] } };
  const note = shrink.some((factor) => factor < 1) ? " (▲ lies further out)" : "";
  panel("spectrum", [trace], `${multipliers ? "multipliers" : "eigenvalues"}: real part${note}`, "imaginary part", more);
}

function showOrbit({ orbit }) {
  element("save-orbit").hidden = !orbit;
  const main = [view.name, data.infected.at(-1), data.states[1], data.states[0]].find((name) => data.states.includes(name));
  const other = data.states.find((name) => name !== main);
  const title = (name) => data.titles[data.states.indexOf(name)];
  const curve = (x, y, color) => [{ x, y, mode: "lines", line: { color, width: 2 }, hoverinfo: "x+y" }];
  panel("course", orbit && curve(orbit.time, orbit.state[main], COLOURS[2]), "time", title(main));
  const loop = orbit && other && curve(orbit.state[other], orbit.state[main], "black");
  // Plotly leaves room at the sides only for markers. This one is the state at time 0.
  if (loop) Object.assign(loop[0], { mode: "lines+markers", marker: { size: orbit.time.map((_, i) => (i ? 0 : 7)), opacity: 1 } });
  panel("phase", loop, title(other), title(main));
}

function choose(solution) {
  chosen = solution;
  element("chosen").textContent = solution.title;
  element("stability").textContent = solution.words;
  const cell = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });
  element("values").replaceChildren(...entries(solution).flatMap(([name, value]) => [cell("dt", name), cell("dd", value)]));
  element("values").classList.toggle("ranges", Boolean(solution.extent));
  rows.forEach((row, i) => row.classList.toggle("chosen", result.points[i].label === solution.label));
  showSpectrum(solution);
  showOrbit(solution);
  const { x, y } = ring();
  Plotly.restyle(plot, { x: [x], y: [y] }, plot.data.length - 1);
}

// ---- Events.

function download(name, text, type) {
  const href = URL.createObjectURL(new Blob([text], { type }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
}

const rows = [...document.querySelectorAll("#points tbody tr")];
rows.forEach((row, i) => {
  row.tabIndex = 0;
  row.onclick = () => {
    choose(pointAt(result.points[i].label));
    element("chosen").scrollIntoView({ block: "nearest" });
  };
  row.onkeydown = (event) => event.key === "Enter" && row.onclick();
});

// While the button is down Plotly covers the page to follow a drag, so the release is caught on the window.
let pressed = null;
plot.addEventListener("pointerdown", (event) => (pressed = event.target.closest(".modebar") ? null : event), true);
window.addEventListener("pointerup", (event) => {
  const still = pressed && Math.hypot(event.clientX - pressed.clientX, event.clientY - pressed.clientY) < 5;
  const solution = still && pick(event);
  pressed = null;
  if (solution) setTimeout(choose, 0, solution); // once Plotly is done with the click
}, true);

plot.addEventListener("pointermove", (event) => {
  const [tip, solution] = [element("tip"), event.buttons ? null : pick(event)];
  tip.hidden = !solution;
  if (!solution) return;
  const lines = entries(solution).slice(0, 12).map(([name, value]) => `${name} = ${value}`);
  tip.textContent = [`${solution.title}: ${solution.words}`, ...lines].join("\n");
  tip.style.left = `${Math.min(event.clientX + 16, innerWidth - tip.offsetWidth - 4)}px`;
  tip.style.top = `${Math.min(event.clientY + 16, innerHeight - tip.offsetHeight - 4)}px`;
});
plot.addEventListener("pointerleave", () => (element("tip").hidden = true));

element("axis").append(...data.views.map((each) => new Option(each.name)));
element("axis").onchange = async (event) => {
  view = data.views[event.target.selectedIndex];
  await draw();
  if (chosen) showOrbit(chosen);
};
element("save-json").onclick = () => download("diagram.json", element("result").textContent, "application/json");
element("save-csv").onclick = () => download("diagram.csv", csv, "text/csv");
element("save-orbit").onclick = () => {
  const { time, state } = chosen.orbit;
  const lines = time.map((t, i) => [t, ...Object.values(state).map((values) => values[i])]);
  download("orbit.csv", [["time", ...Object.keys(state)], ...lines].join("\n") + "\n", "text/csv");
};
draw();
