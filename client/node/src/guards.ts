// Checks of what callers pass, since JavaScript's have no types to stop them.

/** Past this a timer fires at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export function checkRange(name: string, value: number, least: number, most: number): number {
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  throw new RangeError(`${name} must be a whole number from ${least} to ${most}, not ${value}`);
}

export function checkCount(count: number): number {
  return checkRange("the count of replicas", count, 1, 100_000);
}

export function checkTimeout(timeoutMs: number): number {
  const whole = Math.min(Math.ceil(timeoutMs), LONGEST_TIMER_MS);
  return checkRange("timeoutMs", whole, 1, LONGEST_TIMER_MS);
}

export function checkText(name: string, value: unknown): string {
  if (typeof value === "string" && value !== "") return value;
  throw new TypeError(`${name} must be a string that is not empty`);
}
