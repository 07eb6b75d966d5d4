// Follows a relay's records, and shows the last trip: the verdict and its oscillogram.

import { getJson } from "../data/api.js";
import { faultSpan, zoneLanes } from "../data/fault_span.js";
import { fetchRecord } from "../data/trace.js";
import { card, h, setText } from "../dom.js";
import { Scope } from "../draw/scope.js";
import { ago, clock, faultName, percent } from "../format.js";
import { phaseLegend } from "./badges.js";
import { Verdict } from "./verdict.js";

const FOLLOWED = ["start", "reset", "trip", "fault_report", "record_saved", "fault_fired", "relay_created"];
const RECENT_EVENTS = 100;

export class LastTrip {
  /** What the plane should show of it. */
  onPlane = {};
  #after = 0;
  #trip = null; // {event, report, record}
  #started = null; // the last start
  #tripping = false;
  #restraint = null; // {text, time} of the last fault that did not trip
  #shown = "";

  constructor(relay, signal) {
    this.relay = relay;
    this.verdict = new Verdict(signal);
    this.scope = new Scope("Waveforms of the last trip", signal, "No record of a trip yet");
    [this.when, this.note] = [h("span.muted"), h("span.note")];
    this.link = h("a.more", { hidden: true }, "Open record");
    this.verdictCard = card("verdict", "Last trip", [this.when, this.note, this.link], this.verdict.elements);
    this.verdict.headline.ariaLive = "polite";
    this.scopeCard = card("trip-scope", "At the trip", phaseLegend(), this.scope.element);
  }

  async update(scales, now) {
    const query = {
      relay: this.relay,
      type: FOLLOWED,
      after: this.#after,
      latest: true,
      limit: RECENT_EVENTS,
    };
    const events = await getJson("events", query);
    if (!this.#after && events.length === RECENT_EVENTS && !events.some(({ type }) => type === "trip")) {
      events.unshift(...(await getJson("events", { ...query, type: ["trip", "relay_created"], limit: 1 })));
    }
    for (const event of events) this.#take(event);
    const trip = this.#trip;
    if (trip?.maybeSaved) {
      const { seq, sample } = trip.event;
      const id = await getJson("dashboard/record-of", { relay: this.relay, seq, sample });
      trip.record = id && (await fetchRecord(id));
      trip.maybeSaved = false;
    }
    this.#show(scales, now);
  }

  #take(event) {
    this.#after = event.seq;
    const trip = this.#trip;
    const note = (text) => (this.#restraint = { text, time: event.time });
    switch (event.type) {
      case "trip":
      case "relay_created":
        this.#trip = event.type === "trip" ? { event } : null;
        this.#started = this.#restraint = null;
        break;
      case "start":
        this.#started = event;
        break;
      case "reset":
        if (this.#started && !this.#tripping) note(`Zone ${this.#started.zone} started and dropped out`);
        break;
      case "fault_fired":
        note(`${faultName(event.fault_type)} fired at ${percent(event.position_pu)}`);
        break;
      case "fault_report":
        if (trip) trip.report = event;
        break;
      case "record_saved":
        if (trip && !trip.record) trip.maybeSaved = true;
    }
    if (event.type === "trip" || event.type === "reset") this.#tripping = event.type === "trip";
  }

  #show(scales, now) {
    const [trip, restraint] = [this.#trip, this.#restraint];
    setText(this.note, restraint ? `${ago(restraint.time, now)}: ${restraint.text}, no trip` : "");
    const then = trip?.record?.scales;
    const moved = then && JSON.stringify(then.zones) !== JSON.stringify(scales.zones);
    Object.assign(this.onPlane, { before: moved ? then : undefined, beforeText: "the zones at the trip" });
    // A trip's record follows within its post-fault time. Waiting for it keeps the three views in step.
    if (trip && !trip.record && this.#shown && new Date(now) - new Date(trip.event.time) < 1000) return;
    setText(this.when, trip ? `${clock(trip.event.time)} · ${ago(trip.event.time, now)}` : "");
    const key = JSON.stringify([trip?.event.seq, trip?.report?.seq, trip?.record?.record.id ?? scales]);
    if (key === this.#shown) return;
    const isNews = this.#shown !== "";
    this.#shown = key;
    this.link.hidden = !trip?.record;
    if (trip?.record) {
      const { view, path } = faultSpan(trip.record);
      this.verdict.show({ ...trip.record, trip: trip.event });
      this.scope.show({ ...view, lanes: zoneLanes(view.scales) });
      this.onPlane = { trip: trip.event, path };
      this.link.href = `#/records/${trip.record.record.id}`;
    } else {
      if (trip) this.verdict.show({ scales, trip: trip.event, report: trip.report, onset_row: null });
      else
        this.verdict.showNothing(
          scales,
          "No trip yet",
          "A trip shows here, with its place on the line and its reason.",
        );
      this.scope.show(null);
      this.onPlane = { trip: trip?.event };
    }
    if (trip && isNews) this.#flash();
  }

  #flash() {
    if (matchMedia("(prefers-reduced-motion)").matches) return;
    this.verdictCard.animate(
      [{ boxShadow: "0 0 0 3px var(--trip)" }, { boxShadow: "0 0 0 3px transparent" }],
      900,
    );
  }
}
