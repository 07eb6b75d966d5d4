// Builds elements. A string always becomes text, never markup.

/** h("a.button", {href, onclick}, "text", child, [children]). Absent children and false attributes are left out. */
export function h(selector, ...content) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.className = classes.join(" ");
  if (content[0]?.constructor === Object) {
    for (const [name, value] of Object.entries(content.shift())) {
      if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
      else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
    }
  }
  return fill(element, content);
}

export function fill(element, ...content) {
  element.replaceChildren(...content.flat(Infinity).filter((child) => child != null && child !== false));
  return element;
}

/** Text that has not changed is left alone, so that a selection survives and nothing is laid out again. */
export function setText(element, text) {
  if (element.textContent !== String(text)) element.textContent = text;
}

/** Fills an element anew only when `key` has changed, so that focus within it is kept. */
export function refill(element, key, content) {
  const text = JSON.stringify(key);
  if (element.filledFor !== text) fill(element, content());
  element.filledFor = text;
}

export function card(name, title, tools, ...content) {
  return h(`section.card.${name}`, h("header", h("h2", title), tools), content);
}

export function table(headings, body) {
  return h(
    "table",
    h(
      "thead",
      h(
        "tr",
        headings.map((text) => h("th", { scope: "col" }, text)),
      ),
    ),
    body,
  );
}

export function tableRow(name, ...cells) {
  return h(
    "tr",
    h("th", { scope: "row" }, name),
    cells.map((cell) => h("td", cell)),
  );
}

export function labelled(text, control) {
  return h("label.labelled", h("span", text), control);
}

/** Each choice is a value, or a value and its text. */
export function select(choices, attributes = {}) {
  const pairs = choices.map((choice) => (Array.isArray(choice) ? choice : [choice, choice]));
  return h(
    "select",
    attributes,
    pairs.map(([value, text]) => h("option", { value }, text)),
  );
}

export function toast(text) {
  const note = h("p.toast", text);
  document.querySelector("#toasts").append(note);
  setTimeout(() => note.remove(), 6000);
}

/** A button that is busy while its action runs, and shows why the service refused it. */
export function actionButton(selector, text, action, attributes = {}) {
  const button = h(selector, { type: "button", ...attributes, onclick: () => attempt(button, action) }, text);
  return button;
}

export async function attempt(button, action) {
  if (button.ariaBusy) return;
  button.ariaBusy = "true";
  try {
    await action();
  } catch (error) {
    if (error.status === undefined) throw error;
    toast(error.message);
  } finally {
    button.ariaBusy = null;
  }
}

export function setTitle(text) {
  document.title = `${text} · rl-relay`;
}
