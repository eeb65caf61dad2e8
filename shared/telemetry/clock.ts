/** More than this between the two clocks is a step of the system's, and not a pause between reading them. */
const STEP_MS = 100;

let origin = performance.timeOrigin;

/** Milliseconds since 1970, with a fraction, so that processes on one host can compare times. */
export function preciseNow(): number {
  return origin + performance.now();
}

/** Follows the system's clock where that has been set. */
export function alignClock(): void {
  const drift = Date.now() - preciseNow();
  if (Math.abs(drift) > STEP_MS) origin += drift;
}
