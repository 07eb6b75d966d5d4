// Which colour and dash each phase has.

import { h } from "../dom.js";
import { PHASES } from "../draw/canvas.js";

export function phaseLegend() {
  return h(
    "span.legend",
    PHASES.map(({ name, colour }) => h(`span.phase-${colour}`, name)),
  );
}
