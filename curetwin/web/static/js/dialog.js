// The sheet that asks before anything is sent, and the note that says how it went.

import { html } from "./dom.js";

const dialog = document.querySelector("dialog");
const toast = document.querySelector("#toast");
let toastTimer;

export function tell(text, tone = "good") {
  toast.replaceChildren(html("p", { "data-tone": tone }, text));
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => toast.replaceChildren(), tone === "good" ? 3000 : 12000);
}

export const isAsking = () => dialog.open;
export const dismiss = () => dialog.close();

/** A warning stays until it has been read. */
export function warn(heading, text) {
  ask({ heading, text, verb: "Understood", canCancel: false }, () => {});
  dialog.firstChild.dataset.tone = "warning";
}

/**
 * `submit` gets the form's values, and whether the grower insists. If it throws, the sheet stays
 * open and shows why. After an error that `canInsist`, the same values can be sent once more.
 */
export function ask({ heading, text, fields = [], verb, danger, canCancel = true }, submit) {
  const problem = html("p.problem", { role: "alert" });
  const cancel = html("button", { type: "button", autofocus: !fields.length }, "Cancel");
  const confirm = html(danger ? "button.danger" : "button.primary", verb);
  const form = html(
    "form",
    html("h2", heading),
    html("p", text),
    fields,
    problem,
    html("footer", canCancel && cancel, confirm),
  );
  let insists = false;
  const offerToInsist = (canInsist) => {
    insists = Boolean(canInsist);
    confirm.textContent = insists ? "It is right" : verb;
  };
  cancel.onclick = dismiss;
  form.addEventListener("input", () => offerToInsist(false));
  form.onsubmit = async (event) => {
    event.preventDefault();
    confirm.disabled = true;
    try {
      await submit(Object.fromEntries(new FormData(form)), insists);
      if (form.isConnected) dismiss();
    } catch (error) {
      problem.textContent = error.message;
      offerToInsist(error.canInsist);
      if (!dialog.open || !form.isConnected) tell(error.message, "urgent");
      confirm.disabled = false;
    }
  };
  dialog.setAttribute("aria-label", heading);
  dialog.replaceChildren(form);
  if (!dialog.open) dialog.showModal();
}

export const field = (label, control) => html("label.field", html("span", label), control);

/** `labels` is a Map or an object by value, or an array, whose values are its places. */
export const choice = (name, labels, chosen) =>
  html(
    "select",
    { name },
    [...(labels.entries?.() ?? Object.entries(labels))].map(([value, label]) =>
      html("option", { value, selected: value === chosen }, label),
    ),
  );

// Not type="number", which reads 5,000 as five in one language and five thousand in another.
export const figureInput = (name, value) =>
  html("input", { name, value, inputmode: "decimal", autocomplete: "off" });

/** A typed number, with either decimal mark; undefined if left empty.
 * Where only ratios count, 4.063 may stand for either 4063 or itself. */
export function typedNumber(text, { anyScale = false } = {}) {
  const typed = text.replace(/[\s%]/g, "");
  if (!typed) return undefined;
  if (!anyScale && /^[1-9]\d{0,2}[.,]\d{3}$/.test(typed)) {
    throw new Error(
      `“${text}” could be read two ways. Leave out the thousands mark, or give fewer decimals.`,
    );
  }
  if (!/^\d*[.,]?\d+$/.test(typed)) throw new Error(`“${text}” is not a number like 5000 or 12.5.`);
  return Number(typed.replace(",", "."));
}

export function slider(label, name, share) {
  const input = html("input", { type: "range", name, value: Math.round((share ?? 0) * 100) });
  const shown = html("b");
  input.oninput = () => (shown.textContent = `${input.value} %`);
  input.oninput();
  return html("label.field", html("span", label, shown), input);
}
