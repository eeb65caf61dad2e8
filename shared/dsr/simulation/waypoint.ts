import type { Random } from '../../net/random.ts';
import type { Scenario } from './scenario.ts';

/** The random waypoint model: a node pauses, goes straight to a random place at a random speed, and pauses again. */
export class Waypoint {
  x: number;
  y: number;
  readonly #scenario: Scenario;
  readonly #pauseMs: number;
  readonly #random: Random;
  #leg = { x: 0, y: 0, toX: 0, toY: 0, leavesAt: 0, arrivesAt: 0 };

  constructor(scenario: Scenario, pauseSeconds: number, random: Random) {
    this.#scenario = scenario;
    this.#pauseMs = 1000 * pauseSeconds;
    this.#random = random;
    this.x = this.#leg.toX = scenario.width * random();
    this.y = this.#leg.toY = scenario.height * random();
  }

  /** Time only goes forward. */
  moveTo(now: number): void {
    while (now >= this.#leg.arrivesAt) this.#chooseLeg();
    const { x, y, toX, toY, leavesAt, arrivesAt } = this.#leg;
    const done = Math.max(0, now - leavesAt) / (arrivesAt - leavesAt);
    this.x = x + (toX - x) * done;
    this.y = y + (toY - y) * done;
  }

  #chooseLeg(): void {
    const { width, height, speed } = this.#scenario;
    const { toX: x, toY: y, arrivesAt } = this.#leg;
    const [toX, toY] = [width * this.#random(), height * this.#random()];
    const leavesAt = arrivesAt + this.#pauseMs;
    const travelMs = (1000 * Math.hypot(toX - x, toY - y)) / (speed * (1 - this.#random()));
    this.#leg = { x, y, toX, toY, leavesAt, arrivesAt: leavesAt + travelMs };
  }
}
