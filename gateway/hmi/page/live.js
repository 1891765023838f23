// What the machine is doing now: the summary, the gauges, the chart, the alarms and the latest cuts.

import { drawChart, SPAN_S } from "./chart.js";
import { ask, byId, element, explain, fillRows, setText } from "./common.js";

const POLL_MS = 250;
const CUTS_POLL_MS = 2000;
const FEED = { factorKey: "feed_factor_percent", factorLabel: "Feed factor" };
const SPEED = { factorKey: "speed_factor_percent", factorLabel: "Speed factor" };
const QUANTITIES = {
  power_kw: { key: "power_kw", label: "Power", unit: "kW", decimals: 1, ...FEED },
  torque_nm: { key: "torque_nm", label: "Torque", unit: "Nm", decimals: 0, ...FEED },
  speed_rpm: { key: "speed_rpm", label: "Speed", unit: "rpm", decimals: 0, ...SPEED },
};
const gauges = [...byId("gauges").children];
let plotted = QUANTITIES.power_kw;
let points = [];
let held = false;

function showGauges(status) {
  for (const gauge of gauges) {
    const { key, unit, decimals } = QUANTITIES[gauge.dataset.quantity];
    const [value, limit] = [status?.load[key] ?? null, status?.limits[`max_${key}`]];
    const over = value !== null && value > 1.02 * limit;
    setText(gauge.querySelector("b"), value === null ? "–" : `${value.toFixed(decimals)} ${unit}`);
    setText(gauge.querySelector("small"), status ? `${over ? "over its " : ""}limit ${limit.toFixed(decimals)} ${unit}` : "");
    gauge.classList.toggle("abnormal", over);
  }
}

function showSummary(text, { abnormal, stale }) {
  setText(byId("summary"), text);
  byId("summary").classList.toggle("abnormal", abnormal);
  byId("now").classList.toggle("stale", stale);
}

function showOperatorForm(action) {
  byId("operator").hidden = !action;
  setText(byId("operator-action"), action);
}

function showStatus(status) {
  const { commands, uplink } = status;
  const acting = commands.feed_factor_percent < 100 || commands.speed_factor_percent < 100;
  const broker = uplink ? `broker ${uplink.connected ? "connected" : "unreachable"}` : "no broker";
  held = Boolean(commands.feed_hold);
  setText(byId("machine"), status.machine);
  setText(byId("context"), `${status.mode} · operation ${status.operation?.id ?? "none"} · ${broker} · ${status.backlog} unsent`);
  const abnormal = acting || !status.signals_good || status.alarms.length > 0;
  showSummary(status.summary, { abnormal, stale: !status.signals_good });
  showGauges(status);
  showOperatorForm(held ? "Release the hold" : "");
  const faults = [...status.alarms.map((alarm) => alarm.message), status.storage.fault];
  byId("alarms").replaceChildren(
    ...faults.filter((text) => text && text !== status.summary).map((text) => element("li", text)),
    ...status.notices.map((text) => element("li", text, "notice")),
  );
}

async function poll() {
  try {
    const status = await ask("status", { timeoutMs: 1000 });
    if (status.uptime_s < points.at(-1)?.uptime_s) points = []; // the daemon restarted
    points.push(...(await ask(`history?after_s=${points.at(-1)?.uptime_s ?? -1}`, { timeoutMs: 1000 })));
    points = points.filter((point) => point.uptime_s > status.uptime_s - SPAN_S);
    showStatus(status);
    drawChart(byId("chart"), points, status.uptime_s, plotted);
  } catch (error) {
    const needsToken = error.status === 401;
    [points, held] = [[], false];
    showSummary(needsToken ? "Enter the token to see this machine." : explain(error), { abnormal: true, stale: true });
    showGauges(null);
    showOperatorForm(needsToken ? "Sign in" : "");
  }
  setTimeout(poll, POLL_MS);
}

function describeAction(cut) {
  const actions = [
    cut.throttled_s > 0 && `feed down to ${cut.min_feed_factor_percent} % for ${cut.throttled_s.toFixed(1)} s`,
    cut.min_speed_factor_percent < 100 && `speed down to ${cut.min_speed_factor_percent} %`,
    cut.held && "held the feed",
  ];
  return actions.filter(Boolean).join(", ") || "–";
}

async function pollCuts() {
  const cuts = await ask("cuts?limit=8").catch(() => null); // the summary already tells of a failure
  if (cuts) {
    fillRows("cuts", cuts.map((cut) => [
      new Date(cut.time).toLocaleTimeString(), cut.operation ?? "none", cut.duration_s.toFixed(1),
      cut.mean_power_kw.toFixed(1), cut.peak_power_kw.toFixed(1), describeAction(cut),
    ]));
  }
  setTimeout(pollCuts, CUTS_POLL_MS);
}

for (const gauge of gauges) {
  gauge.addEventListener("click", () => {
    plotted = QUANTITIES[gauge.dataset.quantity];
    for (const other of gauges) other.setAttribute("aria-pressed", other === gauge);
  });
}

byId("operator").addEventListener("submit", async (event) => {
  event.preventDefault();
  try {
    await (held ? ask("hold/release", { method: "POST" }) : ask("status"));
    setText(byId("operator-error"), "");
  } catch (error) {
    setText(byId("operator-error"), error.status === 401 ? "That is not the token." : explain(error));
  }
});

poll();
pollCuts();
