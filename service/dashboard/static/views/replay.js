// Replays a user's record or capture with a relay's settings.

import { getJson, session } from "../data/api.js";
import { describe } from "../data/describe.js";
import { fetchTrace } from "../data/trace.js";
import { card, fill, h, labelled, select, setTitle, table } from "../dom.js";
import { fixed, words } from "../format.js";
import { takeDropped } from "../parts/drop.js";
import { recordViewer } from "../parts/record_viewer.js";

const MAX_BYTES = 64 * 2 ** 20;
const TIMEOUT_MS = 200_000;

export async function replayView(root, signal, id) {
  setTitle("Replay");
  const heading = h("div.heading", h("h1", "Replay a record"));
  const relays = await getJson("relays");
  if (!session.mayChange) return fill(root, heading, h("p.empty", "A replay needs an engineer's token."));
  if (!relays.length) {
    return fill(
      root,
      heading,
      h("p.empty", "A replay uses a relay's settings. ", h("a", { href: "#/new" }, "Create a relay")),
    );
  }

  const relay = select(relays.map((each) => each.id));
  relay.value = relays.some((each) => each.id === id) ? id : relays[0].id;
  const picker = h("input", { type: "file", multiple: true, onchange: () => take([...picker.files]) });
  const channels = h("input.wide", {
    placeholder: "Found by phase and unit",
    title: "Names or numbers, for VA,VB,VC,IA,IB,IC",
  });
  const button = h("button.primary", { disabled: true }, "Replay");
  const invitation =
    "Drop a COMTRADE record here: a .cfg with its .dat, a .cff or a .zip. A capture of sampled values works too.";
  const result = h(
    "div.view",
    h("p.empty.dropzone", invitation, h("br"), "The relay itself is not touched."),
  );
  let [files, running] = [[], new AbortController()];

  function take(chosen) {
    files = chosen;
    const transfer = new DataTransfer();
    for (const file of files) transfer.items.add(file);
    picker.files = transfer.files;
    button.disabled = !files.length;
    if (files.length) replay();
  }

  async function replay() {
    running.abort();
    running = new AbortController();
    const current = AbortSignal.any([signal, running.signal]);
    const fail = (text) => fill(result, h("p.notice.error", { role: "alert" }, text));
    if (files.reduce((sum, file) => sum + file.size, 0) > MAX_BYTES) {
      return fail(
        `The page takes up to ${MAX_BYTES / 2 ** 20} MiB. The command rl-relay replay takes larger files.`,
      );
    }
    const body = new FormData();
    for (const file of files) body.append("files", file);
    body.append("channels", channels.value);
    fill(result, h("p.empty", { role: "status" }, `Replaying ${files.map((file) => file.name).join(", ")}…`));
    try {
      const found = await fetchTrace(`relays/${relay.value}/dashboard/replay`, {
        method: "POST",
        body,
        timeoutMs: TIMEOUT_MS,
      });
      if (!current.aborted) fill(result, recordViewer(found, current), eventsCard(found));
    } catch (error) {
      if (error.status === undefined) throw error;
      if (!current.aborted) fail(error.message.replaceAll("--channels", "Channels"));
    }
  }

  const onsubmit = (event) => {
    event.preventDefault();
    if (files.length) replay();
  };
  const controls = [
    labelled("Files", picker),
    labelled("Settings of relay", relay),
    labelled("Channels", channels),
    button,
  ];
  fill(root, heading, h("form.filters", { onsubmit }, controls), result);
  addEventListener("filesdropped", () => take(takeDropped()), { signal });
  take(takeDropped());
}

function eventsCard({ name, channels, events }) {
  const used = Object.entries(channels).map(([role, own]) => `${role.toUpperCase()} = ${own}`);
  const rows = events.map((event) =>
    h(
      "tr",
      h("td.time", fixed(1e3 * event.offset_s, 2, "ms")),
      h("td", words(event.type)),
      h("td.details", describe(event)),
    ),
  );
  const list = table(["From the first sample", "Event", "Details"], h("tbody", rows));
  return card("log", "Events", h("span.muted", `${name}: ${used.join(", ")}`), list);
}
