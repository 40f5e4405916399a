import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client';

/** A gauge's value, or its values by their labels. */
type Reading = number | readonly (readonly [labels: Readonly<Record<string, string>>, value: number])[];

const BUCKETS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30];

/** What `/metrics` gives. Every label comes from a fixed list, and never from a caller. */
export class Metrics {
  readonly #registry = new Registry();
  readonly #requests = new Counter({
    name: 'edgewise_requests_total',
    help: 'Requests that have ended.',
    labelNames: ['route', 'status'],
    registers: [this.#registry],
  });
  readonly #durations = new Histogram({
    name: 'edgewise_request_duration_seconds',
    help: 'The time from the arrival of a request to its reply.',
    labelNames: ['route'],
    buckets: BUCKETS,
    registers: [this.#registry],
  });
  readonly #errors = new Counter({
    name: 'edgewise_errors_total',
    help: 'Errors that were given to callers.',
    labelNames: ['reason'],
    registers: [this.#registry],
  });

  constructor() {
    collectDefaultMetrics({ register: this.#registry });
  }

  countRequest(route: string, status: number, seconds: number): void {
    this.#requests.inc({ route, status });
    this.#durations.observe({ route }, seconds);
  }

  countError(reason: string): void {
    this.#errors.inc({ reason });
  }

  /** `read` is called at each scrape. */
  addGauge(name: string, help: string, read: () => Reading | Promise<Reading>, labelNames: string[] = []): void {
    new Gauge({
      name: `edgewise_${name}`,
      help,
      labelNames,
      registers: [this.#registry],
      async collect() {
        const reading = await read();
        if (typeof reading === 'number') this.set(reading);
        else for (const [labels, value] of reading) this.set(labels, value);
      },
    });
  }

  async scrape(): Promise<{ contentType: string; text: string }> {
    return { contentType: this.#registry.contentType, text: await this.#registry.metrics() };
  }
}
