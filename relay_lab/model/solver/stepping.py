"""The loop over time."""

import math

from relay_core.base.compiling import kernel, stage
from relay_lab.model.solver.faults import follow_fault, set_conductances
from relay_lab.model.solver.network import (
    drive_legs,
    drive_sources,
    factorise,
    follow_shunts,
    open_at_current_zeros,
    solve_nodes,
)
from relay_lab.model.solver.state import Chain, Circuit, Records
from relay_lab.model.solver.transducers import step_ct, step_linear


@kernel
def advance(
    circuit: Circuit,
    chain: Chain,
    commands: Records,
    angles: Records,
    step: int,
    substeps: int,
    step_s: float,
    samples: Records,
) -> None:
    """Fill `samples`, going on from `step`. `angles` has one row more, for the sample before the first."""
    nodes, sources, tones, legs, faults, switches = circuit
    k = 1.5 / step_s
    next_command = 0
    changed = waiting = True
    for index in range(len(samples)):
        _aim_rotors(tones, angles[index], angles[index + 1], substeps)
        for _ in range(substeps):
            step += 1
            while next_command < len(commands) and commands[next_command].step <= step:
                _obey(switches, commands[next_command].switch, commands[next_command].close)
                next_command += 1
                changed = waiting = True
            for fault in faults:
                changed |= set_conductances(fault, switches, step)
            if changed:
                factorise(nodes, sources, legs, faults, switches, k)
            drive_sources(sources, tones, nodes)
            drive_legs(legs, nodes, k)
            solve_nodes(nodes, k)
            follow_shunts(sources, legs, nodes, switches, k)
            for fault in faults:
                follow_fault(fault, nodes[fault.node].voltage, switches, step_s)
            changed, waiting = open_at_current_zeros(nodes, switches) if waiting else (False, False)
            _measure(chain, nodes, switches, k, samples[index])


@stage
def _aim_rotors(tones: Records, start: Records, end: Records, substeps: int) -> None:
    for tone in tones:
        for group in range(2):
            angle = tone.order * start[group]
            turn = tone.order * (end[group] - start[group]) / substeps
            tone.rotor[group] = complex(math.cos(angle), math.sin(angle))
            tone.turn[group] = complex(math.cos(turn), math.sin(turn))


@stage
def _obey(switches: Records, index: int, close: bool) -> None:
    switch = switches[index]
    switch.wanted = close
    switch.closed |= close
    switch.current_old = math.nan


@stage
def _measure(chain: Chain, nodes: Records, switches: Records, k: float, sample: Records) -> None:
    for phase in range(3):
        voltage, current = nodes[chain.vt_node].voltage[phase], nodes[chain.ct_node].current[phase]
        if len(chain.cvts):
            voltage = step_linear(chain.cvts[phase], voltage)
        if not switches[chain.fuse_switch + phase].wanted:
            voltage *= chain.fuse_residual
        if len(chain.cts):
            current = step_ct(chain.cts[phase], current, k)
        sample[phase], sample[3 + phase] = voltage, current
    for channel in range(len(chain.filters)):
        sample[channel] = step_linear(chain.filters[channel], sample[channel])
