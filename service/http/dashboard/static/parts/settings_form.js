// The fields of a settings document, made from its JSON schema. An empty field leaves the setting at its default.

import { fieldName } from "../data/describe.js";
import { fill, h, select } from "../dom.js";
import { nameAndUnit, words } from "../format.js";

const OPEN_GROUPS = ["line", "zones"];
const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const NONE = "none";

function valueAt(document, path) {
  return path.reduce((value, key) => value?.[key], document);
}

/** Removing a value also removes the groups that it leaves empty. */
function setAt(group, [key, ...rest], value) {
  if (rest.length) setAt((group[key] ??= {}), rest, value);
  else group[key] = value;
  const emptied = rest.length && !Array.isArray(group) && !Object.keys(group[key]).length;
  if (group[key] === undefined || emptied) delete group[key];
}

/** What is not a plain number goes to the service as text, and comes back as that field's error. */
function parse(text, schema) {
  const trimmed = text.trim();
  if (!trimmed) return undefined;
  if (schema.type === "string") return text;
  if (trimmed === NONE && schema.nullable) return null;
  if (schema.type === "array")
    return trimmed === NONE
      ? []
      : trimmed
          .split(/[\s,]+/)
          .filter(Boolean)
          .map((item) => parse(item, schema.items));
  if (schema.type === "object") return parseJson(text);
  if (schema.type === "boolean") return trimmed === "true";
  const plain = trimmed.replace("−", "-");
  return NUMBER.test(plain) && Number.isFinite(Number(plain)) ? Number(plain) : text;
}

function parseJson(text) {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

function asText(value) {
  if (value?.constructor === Object) return JSON.stringify(value);
  if (Array.isArray(value)) return value.join(", ") || NONE;
  return value === null ? NONE : String(value ?? "");
}

export class SettingsForm {
  #places = new Map(); // by the field's name in errors: {error, control, path, schema}

  /** `document` is changed in place, and `onChange` is called each time. */
  constructor(schema, document, onChange) {
    Object.assign(this, { schema, document, onChange });
    const entries = Object.entries(schema.properties).map(([key, part]) => [key, this.#resolve(part)]);
    const isGroup = ([, part]) => part.properties || part.type === "array";
    const general = entries.filter((entry) => !isGroup(entry));
    this.general = h(
      "div.fields",
      general.map(([key, part]) => this.#field([key], part, schema)),
    );
    this.elements = [
      h("details.card", { open: true }, h("summary", "General"), this.general),
      entries
        .filter(isGroup)
        .map(([key, part]) =>
          h(
            "details.card",
            { open: OPEN_GROUPS.includes(key) || key in document },
            h("summary", words(key), h("span.muted", part.description?.split("\n")[0] ?? "")),
            part.properties ? this.#group([key], part) : this.#zones(key, part),
          ),
        ),
    ];
  }

  #resolve(part) {
    const own = part.anyOf?.find((each) => each.type !== "null") ?? part;
    const shared = own.$ref ? this.schema.$defs[own.$ref.split("/").at(-1)] : {};
    return { ...shared, ...own, ...part, nullable: part.anyOf !== undefined };
  }

  #errorFor(path, place = {}) {
    const error = h("p.error", { id: `error-${path.join("-")}` });
    this.#places.set(path.join("."), { error, path, ...place });
    return error;
  }

  #group(path, schema) {
    const members = Object.entries(schema.properties).map(([key, part]) => {
      const member = this.#resolve(part);
      if (!member.properties) return this.#field([...path, key], member, schema);
      return h("fieldset", h("legend", words(key)), this.#group([...path, key], member));
    });
    return [h("div.fields", members), this.#errorFor(path)];
  }

  #zones(key, schema) {
    const list = h("div.stack");
    const zones = this.document[key];
    const change = (edit) => () => {
      edit();
      show();
      list.querySelector(":scope > button:enabled, fieldset:last-of-type input").focus();
      this.onChange();
    };
    const add = change(() => zones.push({ ...zones.at(-1), ...nextZone(zones.at(-1)) }));
    const show = () => {
      for (const name of this.#places.keys()) if (name.startsWith(`${key}.`)) this.#places.delete(name);
      const remove = (index) =>
        h(
          "button.link",
          {
            type: "button",
            "aria-label": `Remove zone ${index + 1}`,
            onclick: change(() => zones.splice(index, 1)),
          },
          "Remove",
        );
      fill(
        list,
        zones.map((_, index) =>
          h(
            "fieldset.zone",
            { "aria-label": `Zone ${index + 1}` },
            h("legend", `Zone ${index + 1}`, zones.length > schema.minItems && remove(index)),
            this.#group([key, index], this.#resolve(schema.items)),
          ),
        ),
        h(
          "button",
          { type: "button", disabled: zones.length >= schema.maxItems, onclick: add },
          "Add a zone",
        ),
      );
    };
    show();
    return [list, this.#errorFor([key])];
  }

  #field(path, schema, parent) {
    const id = `setting-${path.join("-")}`;
    const [name, unit] = nameAndUnit(path.at(-1));
    const required = parent.required?.includes(path.at(-1));
    const choices = schema.type === "boolean" ? [true, false] : schema.enum;
    const choiceText = (value) => ({ true: "yes", false: "no" })[value] ?? String(value).replaceAll("_", " ");
    // A group that may be null is off until one of its fields is given.
    const off = parent.nullable && (required || path.at(-1) === "enabled");
    const standard = (off || !required) && [["", `(${off ? "off" : choiceText(schema.default)})`]];
    const control = choices
      ? select([...(standard || []), ...choices.map((value) => [String(value), choiceText(value)])])
      : h("input", { type: "text", autocomplete: "off", spellcheck: "false" });
    const given = valueAt(this.document, path);
    control.value = given === null && (schema.default ?? null) === null ? "" : asText(given);
    Object.assign(control, { id, name: path.join(".") });
    control.addEventListener("input", () => {
      setAt(this.document, path, parse(control.value, schema));
      this.onChange();
    });
    const error = this.#errorFor(path, { control, required });
    control.setAttribute("aria-describedby", `${error.id} ${id}-help`);
    return h(
      `div.field${["array", "object"].includes(schema.type) || path[0] === "description" ? ".wide" : ""}`,
      h("label", { for: id }, name, unit && h("span.muted", `, ${unit}`)),
      control,
      error,
      h(
        "p.help",
        { id: `${id}-help` },
        (schema.description ?? "").replaceAll("Null:", "Empty:").replaceAll("null ", `"${NONE}" `),
      ),
    );
  }

  /** `filled` is the document with its defaults, which empty fields then show. */
  showDefaults(filled) {
    for (const { control, path, required } of this.#places.values()) {
      if (control?.tagName === "INPUT" && !required)
        control.placeholder = asText(valueAt(filled, path) ?? undefined);
    }
  }

  /** Puts each error beside its field, or the nearest group. Returns the text of those that have no place. */
  showErrors(errors) {
    const texts = new Map();
    const unplaced = [];
    for (const { field, detail } of errors) {
      const steps = field.split(".");
      while (steps.length && !this.#places.has(steps.join("."))) steps.pop();
      if (steps.length) texts.set(steps.join("."), [...(texts.get(steps.join(".")) ?? []), detail]);
      else unplaced.push(field ? `${fieldName(field)}: ${detail}` : detail);
    }
    for (const [name, { error, control }] of this.#places) {
      error.textContent = texts.get(name)?.join(". ") ?? "";
      if (control) control.ariaInvalid = texts.has(name) ? "true" : null;
      if (texts.has(name)) error.closest("details").open = true;
    }
    return unplaced;
  }
}

/** A further zone reaches farther than the last, and waits longer. */
function nextZone({ reach_pct: reach, delay_s: delay = 0 }) {
  if (!Number.isFinite(reach) || !Number.isFinite(delay)) return {};
  return { reach_pct: Math.round(1.5 * reach), delay_s: Number((delay + 0.3).toFixed(3)) };
}
