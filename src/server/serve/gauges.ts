import { measureQueue } from '../../engine/actions/queue.js';
import type { MetadataService } from '../../engine/api/service.js';
import type { LiveQueries } from '../../engine/live/live-queries.js';
import type { DatabaseConnection } from '../database/connection.js';
import type { Metrics } from '../process/metrics.js';

/** A scrape must not wait for a database that is in trouble, since that is when it is wanted most. */
const QUEUE_TIMEOUT_MS = 1000;

export function addGauges(
  metrics: Metrics,
  live: LiveQueries,
  service: MetadataService,
  connection: DatabaseConnection,
): void {
  metrics.addGauge('live_subscribers', 'Subscribers of live queries.', () => live.counts.subscribers);
  metrics.addGauge('live_queries', 'Distinct live queries that are polled.', () => live.counts.polls);

  const ofQueue = (name: 'runs' | 'oldestSeconds') => async (): Promise<number> => {
    if (!service.isStored) return 0;
    const { primary } = connection.accessFor({ signal: AbortSignal.timeout(QUEUE_TIMEOUT_MS) });
    return measureQueue(primary).then(
      (queue) => queue[name],
      () => Number.NaN,
    );
  };
  metrics.addGauge(
    'action_queue_runs',
    'Asynchronous actions that have no result yet, on all servers.',
    ofQueue('runs'),
  );
  metrics.addGauge('action_queue_oldest_seconds', 'The age of the oldest unfinished action.', ofQueue('oldestSeconds'));
}
