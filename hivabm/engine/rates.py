"""Running the rate program: exactly at a point, or on ranges by interval arithmetic.

As in the ODE, zero times anything and zero over anything are zero.
"""

import math

import numpy as np

from hivabm.engine.compiling import compiled
from hivabm.engine.state import (
    EXP,
    FAULT,
    LEAST,
    LOG,
    MOST,
    NOBODY,
    OVER,
    POWER,
    SUM,
    TIMES,
    Record,
    World,
)

ROUNDING = 1e-9
"""A rate no further below zero than this is zero."""


@compiled
def times(left: float, right: float) -> float:
    return left * right if left != 0 and right != 0 else 0.0


@compiled
def check_rate(clock: Record, rate: float, transition: int) -> None:
    """Stop the run if a rate is negative or not finite."""
    if not -ROUNDING <= rate < math.inf and not clock.needs & FAULT:
        clock.needs |= FAULT
        clock.fault, clock.fault_rate = transition, rate


@compiled
def evaluate(world: World, person: int, steps: int) -> None:
    """Set the registers' exact values, now, with the personal parameters of ``person``."""
    registers, inputs = world.registers, world.rules[0].inputs
    for place in range(inputs):
        registers[1 + place].exact = world.totals[place].value
    registers[1 + inputs].exact = world.clock[0].time
    if person != NOBODY:
        for column in range(world.personal.shape[1]):
            registers[2 + inputs + column].exact = world.personal[person, column]
    first = len(registers) - len(world.steps)
    for place in range(steps):
        step = world.steps[place]
        if step.op == SUM:
            value = 0.0
            for term in range(step.left, step.right):
                value += world.parts[term].factor * registers[world.parts[term].register].exact
        else:
            value = _apply(step.op, registers[step.left].exact, registers[step.right].exact)
        registers[first + place].exact = value


@compiled
def enclose(registers: np.ndarray, steps: np.ndarray, parts: np.ndarray, count: int) -> None:
    """Give the first ``count`` steps ranges that hold for all inputs within theirs."""
    first = len(registers) - len(steps)
    for place in range(count):
        step = steps[place]
        if step.op == SUM:
            low = high = 0.0
            for term in range(step.left, step.right):
                least, most = scaled(parts[term].factor, registers[parts[term].register])
                low += least
                high += most
        else:
            low, high = _apply_to_ranges(step.op, registers[step.left], registers[step.right])
        registers[first + place].low, registers[first + place].high = low, high


@compiled
def scaled(factor: float, register: Record) -> tuple[float, float]:
    """The range of a multiple of a register."""
    if factor < 0:
        return factor * register.high, factor * register.low
    return factor * register.low, factor * register.high


@compiled
def _apply(op: int, left: float, right: float) -> float:
    if op == TIMES:
        return times(left, right)
    if op == OVER:
        return left / right if left != 0 else 0.0
    if op == POWER:
        return np.power(left, right)
    if op == LEAST:
        return np.minimum(left, right)
    if op == MOST:
        return np.maximum(left, right)
    if op == EXP:
        return np.exp(left)
    return np.log(left) if op == LOG else np.sqrt(left)


@compiled
def _apply_to_ranges(op: int, left: Record, right: Record) -> tuple[float, float]:
    low, high, bottom, top = left.low, left.high, right.low, right.high
    if op == OVER and bottom < 0 <= top:
        return (0.0, 0.0) if low == high == 0 else (-math.inf, math.inf)
    if op == POWER and low < 0:
        if bottom != top:
            return -math.inf, math.inf
        if top != np.floor(top):
            low = 0.0  # a fractional power has no value below zero
        elif high >= 0:
            return _whole_power_across_zero(low, high, top)
    if op > MOST and op != EXP:
        low = max(low, 0.0)
    # Each operation is now monotone in each argument, so its extremes are at the corners.
    a, b = _apply(op, low, bottom), _apply(op, high, top)
    if op > POWER or (op == TIMES and low >= 0 and bottom >= 0):
        return a, b
    c, d = _apply(op, low, top), _apply(op, high, bottom)
    least = np.minimum(np.minimum(a, b), np.minimum(c, d))
    return least, np.maximum(np.maximum(a, b), np.maximum(c, d))


@compiled
def _whole_power_across_zero(low: float, high: float, exponent: float) -> tuple[float, float]:
    if exponent < 0:
        return -math.inf, math.inf
    a, b = np.power(low, exponent), np.power(high, exponent)
    return min(a, b, 0.0), max(a, b)
