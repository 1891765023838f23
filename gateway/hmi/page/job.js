// The job form, and the plan that answers it.

import { ask, byId, element, explain, fillRows } from "./common.js";

const form = byId("job");
const LABELS = {
  start_diameter_mm: "Start Ø", end_diameter_mm: "End Ø", length_mm: "Length", "limits.max_ra_um": "Max Ra",
};

// A decimal comma is welcome. What is no clear number goes as text, so that the daemon says what is wrong with it.
function typedNumber(name) {
  const text = form.elements[name].value.trim();
  const clear = /^-?(\d+[.,]?\d*|[.,]\d+)$/.test(text) && !/^[1-9]\d{0,2},\d{3}$/.test(text);
  return clear ? Number(text.replace(",", ".")) : text || null;
}

function inFormsWords(message) {
  return Object.entries(LABELS).reduce((text, [key, label]) => text.replaceAll(key, label), message.replace(/^job: /gm, ""));
}

// A plan names figures by their keys, such as nose_radius_mm. An operator reads "nose radius".
function inPlainWords(text) {
  return text.replace(/\b([a-z_]+?)_(mm_rev|m_min|min|mm|deg|nm|n|kwh|kw|um)\b/g, (_, name) => (name === "ra" ? "Ra" : name.replaceAll("_", " ")));
}

function describeSources(sources) {
  const figuresByOrigin = new Map();
  for (const [figure, { kind, model, note, held_out_rms_percent: error }] of Object.entries(sources)) {
    const origin = `${kind === "model" ? `from the ${model} model` : "from a formula"}. ${note}${error ? ` Held-out error ${error} % rms.` : ""}`;
    figuresByOrigin.set(origin, [...(figuresByOrigin.get(origin) ?? []), figure]);
  }
  return [...figuresByOrigin].map(([origin, figures]) => `${figures.join(", ")}: ${origin}`);
}

function showPlan(plan) {
  fillRows("passes", plan.passes.map((pass, index) => [
    index + 1, pass.diameter_mm.toFixed(2), pass.depth_mm.toFixed(2), pass.feed_mm_rev.toFixed(3), pass.speed_m_min,
    pass.speed_rpm, pass.torque_nm.toFixed(1), pass.power_kw.toFixed(2), pass.limited_by.join(", ").replaceAll("_", " "),
  ]));
  const { max_power_kw: power, max_torque_nm: torque, max_speed_rpm: speed } = plan.limits;
  byId("totals").textContent = `${plan.material.name}: ${plan.time_min} min, cost ${plan.cost}, Ra ${plan.ra_um} µm`;
  byId("plan-limits").textContent = `Limits to enforce: ${power} kW, ${torque} Nm, ${speed} rpm`;
  const notes = [...plan.warnings, ...describeSources(plan.sources)];
  byId("plan-notes").replaceChildren(...notes.map((text) => element("li", inPlainWords(text))));
  byId("plan").hidden = false;
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const button = form.querySelector("button");
  const job = {
    material: form.elements.material.value,
    start_diameter_mm: typedNumber("start_diameter_mm"),
    end_diameter_mm: typedNumber("end_diameter_mm"),
    length_mm: typedNumber("length_mm"),
    limits: { max_ra_um: typedNumber("max_ra_um") },
  };
  button.disabled = true;
  try {
    showPlan(await ask("recommend", { method: "POST", body: JSON.stringify(job) }));
    byId("job-error").textContent = "";
  } catch (error) {
    byId("plan").hidden = true; // the last plan is not for this job
    byId("job-error").textContent = inFormsWords(explain(error));
  }
  button.disabled = false;
});

form.elements.material.addEventListener("focus", async () => {
  const names = byId("materials").children.length ? [] : await ask("materials").catch(() => []);
  byId("materials").append(...names.map((name) => element("option", name)));
});
