// The strip chart: one quantity against its limit above, the guard's factor below, shaded where it acted.

export const SPAN_S = 60;
const MARGIN = { left: 48, right: 14, top: 24, bottom: 22 };
const FACTOR_HEIGHT = 50;
const GAP = 32;

function shape(tag, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return node;
}

// A missing value breaks the line.
function line(points, key, x, y, className) {
  let path = "";
  let penDown = false;
  for (const point of points) {
    if (point[key] !== null) path += `${penDown ? "L" : "M"}${x(point.uptime_s).toFixed(1)} ${y(point[key]).toFixed(1)}`;
    penDown = point[key] !== null;
  }
  return shape("path", { d: path, class: className });
}

function tickStep(highest) {
  const magnitude = 10 ** Math.floor(Math.log10(highest / 5));
  return [1, 2, 5, 10].map((multiple) => multiple * magnitude).find((step) => highest / step <= 6);
}

export function drawChart(svg, points, nowS, { key, label, unit, factorKey, factorLabel }) {
  const { width, height } = svg.getBoundingClientRect();
  const [left, right, bottom] = [MARGIN.left, width - MARGIN.right, height - MARGIN.bottom];
  const loadBottom = bottom - FACTOR_HEIGHT - GAP;
  const highest = Math.max(0.1, ...points.flatMap((point) => [point[key] ?? 0, point[`max_${key}`]]));
  const step = tickStep(highest);
  const ticks = Math.ceil(highest / step);
  const x = (timeS) => right - (Math.max(0, nowS - timeS) / SPAN_S) * (right - left);
  const yLoad = (value) => loadBottom - (value / (ticks * step)) * (loadBottom - MARGIN.top);
  const yFactor = (percent) => bottom - (percent / 100) * FACTOR_HEIGHT;
  const gridLine = (y, text) => [
    shape("path", { d: `M${left} ${y}H${right}`, class: "grid" }),
    shape("text", { x: left - 6, y: y + 4, "text-anchor": "end" }, text),
  ];

  const acted = points.map((point, index) => {
    if (point[factorKey] === 100 && !point.feed_hold) return "";
    const [from, to] = [x(point.uptime_s), x(points[index + 1]?.uptime_s ?? nowS)];
    return `M${from} ${MARGIN.top}H${to}V${bottom}H${from}Z`;
  });
  const tickValues = Array.from({ length: ticks + 1 }, (_, index) => Number((index * step).toPrecision(3)));
  svg.replaceChildren(
    shape("path", { d: acted.join(""), class: "acted" }),
    ...tickValues.flatMap((value) => gridLine(yLoad(value), value)),
    ...[0, 100].flatMap((percent) => gridLine(yFactor(percent), percent)),
    ...[60, 45, 30, 15, 0].map((ago) =>
      shape("text", { x: x(nowS - ago), y: height - 4, "text-anchor": "middle" }, ago ? `−${ago} s` : "now")),
    shape("text", { x: 0, y: 14 }, `${label}, ${unit}. Dashed: limit. Shaded: guard acts.`),
    shape("text", { x: 0, y: yFactor(100) - 12 }, `${factorLabel}, %`),
    line(points, `max_${key}`, x, yLoad, "limit"),
    line(points, key, x, yLoad, "load"),
    line(points, factorKey, x, yFactor, "factor"),
  );
}
