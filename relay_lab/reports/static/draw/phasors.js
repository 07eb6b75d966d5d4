// Voltage and current phasors, against VA.

import { PHASES, Surface } from "./canvas.js";

export class PhasorDiagram extends Surface {
  constructor(signal) {
    super("phasors", "Phasor diagram", signal, (pen) => this.view && paint(pen, this.view));
  }

  /** `phasors` are [real, imaginary] for VA to IC; there are none in a stream's first cycle. */
  show(view) {
    this.view = view;
    this.redraw();
  }
}

function paint(pen, { scales, phasors }) {
  const centre = [pen.width / 2, pen.height / 2];
  const radius = Math.min(...centre) - 22;
  const at = (length, angle) => [centre[0] + length * Math.cos(angle), centre[1] + length * Math.sin(angle)];
  for (let spoke = 0; spoke < 12; spoke++) pen.line([centre, at(radius, (spoke * Math.PI) / 6)], "grid");
  pen.circle(centre, radius / 2, "grid", { width: 1 });
  pen.circle(centre, radius, "line", { width: 1 });
  // Currents stay shorter than nominal voltage, so that labels do not meet at unity power factor.
  const groups = [
    { letter: "V", values: phasors.slice(0, 3), nominal: scales.phase_voltage_v, length: radius, width: 1.4 },
    { letter: "I", values: phasors.slice(3), nominal: scales.current_a / 2, length: 0.62 * radius, width: 3 },
  ];
  for (const { letter, values, nominal, length, width } of groups) {
    const full = Math.max(nominal, ...values.map((value) => Math.hypot(...value)));
    values.slice(0, scales.phases).forEach(([real, imaginary], phase) => {
      const size = (length * Math.hypot(real, imaginary)) / full;
      if (!(size > 5)) return;
      const angle = -Math.atan2(imaginary, real);
      const { name, colour } = PHASES[phase];
      pen.line([centre, at(size - 4, angle)], colour, { width });
      pen.arrowhead(at(size, angle), angle, 7 + width, colour);
      const label = letter === "V" ? at(size + 12, angle) : at(size + 4, angle + 13 / size);
      pen.text(letter + name, ...label, colour, { align: "center", bold: true, halo: true });
    });
  }
}
