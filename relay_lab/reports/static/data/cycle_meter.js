// RMS values, phasors, sequence components and harmonics of one cycle of a record. A phasor is [real, imaginary].

const TAU = 2 * Math.PI;
const HIGHEST_HARMONIC = 25;
const MOST_FREQUENCY_READINGS = 200;
const LIVE_PU = 0.5; // of the nominal voltage
const MOST_OFF_NOMINAL_PU = 0.1;

export class CycleMeter {
  /** It measures at the record's own frequency, since at the nominal one a pure sine would show harmonics. */
  constructor(trace, scales) {
    Object.assign(this, { trace, scales });
    this.#tune(scales.frequency_hz);
    for (let pass = 0; pass < 2; pass++) this.#tune(this.#measuredFrequency());
  }

  /**
   * Of the cycle that ends just before `row`, or null if a sample of it is missing. `harmonics` holds RMS
   * phasors by their order, and at 0 the mean.
   */
  channel(column, row) {
    const values = this.#values(column, row);
    if (!values.every(Number.isFinite)) return null;
    const fitted = this.solver.map((weights) => dot(weights, values));
    const harmonics = [[fitted[0], 0]];
    for (let at = 1; at < fitted.length; at += 2) harmonics.push([fitted[at], fitted[at + 1]]);
    const leftOver = values.map((value, index) => value - dot(this.shapes[index], fitted));
    // A cycle is seldom a whole number of samples, so their plain mean square would ripple.
    return { rms: Math.sqrt(dot(fitted, fitted) + dot(leftOver, leftOver) / this.rows), harmonics };
  }

  /** Zero, positive and negative, of phase A, from the phasors of A, B and C. */
  sequences(phasors) {
    const step = ((this.scales.rotation_acb ? -1 : 1) * TAU) / 3;
    return [0, 1, 2].map((order) => {
      const parts = phasors.map((phasor, phase) => turned(phasor, order * phase * step));
      return [0, 1].map((axis) => (parts[0][axis] + parts[1][axis] + parts[2][axis]) / 3);
    });
  }

  #values(column, row) {
    return Array.from({ length: this.rows }, (_, index) => this.trace.value(row - this.rows + index, column));
  }

  /** Least squares for the mean and for each harmonic that the sample rate can show. */
  #tune(frequencyHz) {
    const cycle = this.scales.sample_rate_hz / frequencyHz;
    const highest = Math.min(HIGHEST_HARMONIC, Math.floor((cycle - 1) / 2 + 1e-6));
    Object.assign(this, { frequencyHz, highest, rows: Math.round(cycle) });
    this.shapes = Array.from({ length: this.rows }, (_, index) => {
      const angles = Array.from({ length: highest }, (_, order) => ((order + 1) * TAU * index) / cycle);
      return [1, ...angles.flatMap((angle) => [Math.SQRT2 * Math.cos(angle), -Math.SQRT2 * Math.sin(angle)])];
    });
    this.solver = pseudoInverse(this.shapes);
  }

  /** From how far the voltages turn in a cycle. The median leaves out faults and switching. */
  #measuredFrequency() {
    const { trace, scales, rows, frequencyHz } = this;
    const phasor = (column, row) => [1, 2].map((at) => dot(this.solver[at], this.#values(column, row)));
    const step = Math.max(rows, Math.ceil((trace.stop - trace.first) / MOST_FREQUENCY_READINGS));
    const expected = (TAU * frequencyHz * rows) / scales.sample_rate_hz;
    const turns = [];
    for (let row = trace.first + 2 * rows; row <= trace.stop; row += step) {
      let [along, across] = [0, 0];
      for (let phase = 0; phase < scales.phases; phase++) {
        const [[a, b], [c, d]] = [turned(phasor(phase, row - rows), expected), phasor(phase, row)];
        [along, across] = [along + a * c + b * d, across + a * d - b * c];
      }
      if (along > scales.phases * (LIVE_PU * scales.phase_voltage_v) ** 2)
        turns.push(Math.atan2(across, along));
    }
    const median = turns.sort((a, b) => a - b)[turns.length >> 1] ?? 0;
    const measuredHz = frequencyHz * (1 + median / expected);
    return Math.abs(measuredHz / scales.frequency_hz - 1) < MOST_OFF_NOMINAL_PU ? measuredHz : frequencyHz;
  }
}

export function turned([real, imaginary], angle) {
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return [real * cos - imaginary * sin, real * sin + imaginary * cos];
}

function dot(one, other) {
  return one.reduce((sum, value, index) => sum + value * other[index], 0);
}

/** (AᵀA)⁻¹Aᵀ, by Gauss and Jordan. The columns are nearly orthogonal, so no pivot is sought. */
function pseudoInverse(matrix) {
  const columns = matrix[0].map((_, index) => matrix.map((row) => row[index]));
  const rows = columns.map((column) => [...columns.map((other) => dot(column, other)), ...column]);
  for (let pivot = 0; pivot < rows.length; pivot++) {
    const unit = rows[pivot].map((value) => value / rows[pivot][pivot]);
    rows.forEach((row, index) => {
      rows[index] = index === pivot ? unit : row.map((value, at) => value - row[pivot] * unit[at]);
    });
  }
  return rows.map((row) => row.slice(rows.length));
}
