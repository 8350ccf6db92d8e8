// Convergence curves: one chart per network, one colour per protocol, one line per seed.

const COSTS = {
  time: "time", gradients: "gradients", messages: "messages", signals: "with notices", bytes_sent: "bytes",
  rounds: "rounds", epochs: "epochs",
};
const DASHES = ["none", "8 4", "8 3 2 3", "2 3", "10 3 2 3 2 3"];
const MARGIN = { left: 48, right: 18, top: 10, bottom: 42 };
const CEILING = 1e6; // a blow-up leaves the chart this far above its start, so as not to squash the other curves

const protocols = distinct(data.curves.map((group) => group.protocol));
const networks = distinct(data.curves.map((group) => group.network));
const allTraces = data.curves.flatMap((group) => group.traces);
const hasNotices = allTraces.some((trace) => trace.signals.length);
for (const trace of allTraces) if (!trace.signals.length) trace.signals = trace.messages;
// Averaging takes no gradients, and a lone agent sends no messages.
const isSpent = (name) => allTraces.some((trace) => trace[name].at(-1) > 0);
let cost = isSpent("gradients") ? "gradients" : "time";

const references = distinct(data.references.map((group) => group.protocol));

function look(protocol) {
  if (references.includes(protocol)) {
    return { stroke: "gray", "stroke-dasharray": references.indexOf(protocol) ? "6 4" : "2 4" };
  }
  const index = protocols.indexOf(protocol);
  return { stroke: data.colours[index % data.colours.length], "stroke-dasharray": DASHES[index % DASHES.length] };
}

/** An axis that covers `values`: its ticks, and the share of the way along it at which a value lies. */
function axis(values, logarithmic, most, fromZero) {
  const scaled = values.map((value) => (logarithmic ? Math.log10(value) : value));
  let [low, high] = scaled.length ? [Math.min(...scaled), Math.max(...scaled)] : [0, 1];
  const room = 0.03 * (high - low);
  if (logarithmic) [low, high] = [Math.floor(low), Math.ceil(high)];
  else if (fromZero) low = 0;
  else if (high - low > 0.01 * Math.abs(high)) [low, high] = [low - room, high + room];
  else [low, high] = [Math.min(1.1 * low, 0), Math.max(1.1 * high, 0)]; // the ticks could not be told apart
  if (high <= low) high = low + 1;
  const spacing = Math.max(roundUp((high - low) / most), logarithmic ? 1 : 0);
  const ticks = [];
  for (let k = Math.ceil(low / spacing); k * spacing <= high; k++) {
    const label = logarithmic ? powerOfTen(k * spacing) : compact(k * spacing);
    ticks.push({ share: (k * spacing - low) / (high - low), label });
  }
  return { ticks, share: (value) => ((logarithmic ? Math.log10(value) : value) - low) / (high - low) };
}

function compact(value) {
  const size = Math.abs(value), notation = size && (size < 1e-3 || size >= 1e15) ? "scientific" : "compact";
  return (value || 0).toLocaleString("en-US", { notation, maximumSignificantDigits: 4 }).replace("E", "e");
}

function pointsOf(trace, measure, logX) {
  const points = trace[cost].map((x, i) => [x, trace[measure]?.[i] ?? null]);
  return points.filter(([x, y]) => y !== null && (x > 0 || !logX));
}

function drawChart(holder, groups, beside, measure, logX, y) {
  const width = Math.max(holder.clientWidth, 200); // a hidden frame has none
  const height = clamp(0.62 * width, 240, 380);
  const wide = width - MARGIN.left - MARGIN.right, tall = height - MARGIN.top - MARGIN.bottom;
  const spent = groups.flatMap((group) => group.traces.flatMap((trace) => trace[cost]));
  const x = axis(spent.filter((value) => value > 0), logX, wide / 70, true);
  const text = (left, top, anchor, label) => svg("text", { x: left, y: top, "text-anchor": anchor }, label);
  const frame = svg("g", { transform: `translate(${MARGIN.left},${MARGIN.top})` });
  for (const { share, label } of x.ticks) {
    frame.append(svg("path", { class: "grid", d: `M${share * wide},0v${tall}` }));
    frame.append(text(share * wide, tall + 17, "middle", label));
  }
  for (const { share, label } of y.ticks) {
    frame.append(svg("path", { class: "grid", d: `M0,${(1 - share) * tall}h${wide}` }));
    frame.append(text(-6, (1 - share) * tall + 4, "end", label));
  }
  frame.append(filled(text(wide / 2, tall + 36, "middle", data.labels[cost]), { class: "x-label" }, []));
  const plot = svg("svg", { width: wide, height: tall }); // clips what it holds
  for (const { protocol, traces } of [...beside, ...groups]) {
    traces.forEach((trace, seed) => {
      const points = pointsOf(trace, measure, logX).map(([a, b]) => [x.share(a) * wide, (1 - y.share(b)) * tall]);
      const attributes = { class: seed ? "curve other-seed" : "curve", points: points.join(" "), ...look(protocol) };
      plot.append(svg("polyline", attributes, svg("title", {}, protocol)));
    });
  }
  frame.append(plot);
  const label = `${data.labels[measure]} against ${data.labels[cost]}`;
  holder.append(svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label }, frame));
}

function drawCurves() {
  const measure = byId("measure").value, logX = byId("log-x").checked;
  for (const button of byId("costs").children) button.setAttribute("aria-pressed", button.value === cost);
  const curves = allTraces.map((trace) => pointsOf(trace, measure, logX).map(([, y]) => y));
  // A user's metric may well be meant to grow.
  const mayGrow = measure.startsWith("own:") && !data.diverged;
  const ceiling = mayGrow ? Infinity : CEILING * Math.max(1, ...curves.map(([first]) => Math.abs(first ?? 0)));
  const values = curves.flat().map((y) => clamp(y, -ceiling, ceiling));
  const y = axis(values, !data.linear.includes(measure), 7);
  const holders = networks.map((name) =>
    html("figure", { class: "chart" }, networks.length > 1 ? html("figcaption", {}, name) : ""));
  byId("charts").replaceChildren(...holders);
  const beside = data.shared.costs.includes(cost) && !data.shared.but.includes(measure) ? data.references : [];
  const on = (name, groups) => groups.filter((group) => group.network === name);
  networks.forEach((name, i) => drawChart(holders[i], on(name, data.curves), on(name, beside), measure, logX, y));
  byId("legend").replaceChildren(...[...protocols, ...(beside.length ? references : [])].map((protocol) => {
    const sample = svg("path", { class: "curve", d: "M0,4h32", ...look(protocol) });
    return html("span", {}, svg("svg", { width: 32, height: 8 }, sample), protocol);
  }));
}

function setUpCurves() {
  byId("measure").append(...data.measures.map((name) => html("option", { value: name }, data.labels[name])));
  // Under pure averaging the mean is right from the start, and the gap is only rounding.
  byId("measure").value = data.first === "gap" && !isSpent("gradients") ? "distance" : data.first;
  for (const [name, label] of Object.entries(COSTS)) {
    if (name === "signals" && !hasNotices) continue;
    const button = html("button", { value: name }, label);
    button.disabled = name !== "time" && !isSpent(name);
    button.onclick = () => { cost = name; drawCurves(); };
    byId("costs").append(button);
  }
  byId("curves-note").textContent = [
    allTraces.length > data.curves.length && "Each line is one seed. The bold one is the first.",
    hasNotices && "An agent that stays silent in a round sends notices of that, which are not counted as messages.",
  ].filter(Boolean).join(" ");
  byId("measure").onchange = byId("log-x").onchange = window.onresize = drawCurves;
  drawCurves();
}

setUpCurves();
