// Asking the API, and putting its answers on the page as text, never as markup.

export const byId = (id) => document.getElementById(id);

export class Refusal extends Error {
  constructor(status, detail) {
    super(typeof detail === "string" ? detail : `The daemon answered ${status}.`);
    this.status = status;
  }
}

export async function ask(route, { timeoutMs = 30000, ...options } = {}) {
  const token = byId("token").value.trim();
  // A header holds bytes, so the token goes as its UTF-8.
  const headers = token ? { Authorization: `Bearer ${String.fromCharCode(...new TextEncoder().encode(token))}` } : {};
  const response = await fetch(`api/v1/${route}`, { ...options, headers, signal: AbortSignal.timeout(timeoutMs) });
  const body = await response.json().catch(() => ({}));
  if (!response.ok) throw new Refusal(response.status, body.detail);
  return body;
}

export const explain = (error) => (error instanceof Refusal ? error.message : "The daemon does not answer.");

export function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

export function fillRows(id, rows) {
  byId(id).replaceChildren(...rows.map((cells) => {
    const row = document.createElement("tr");
    row.append(...cells.map((cell) => element("td", cell)));
    return row;
  }));
}

// Only when it changes, or a screen reader would repeat it at every poll.
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}
