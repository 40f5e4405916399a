import type { Metrics } from '../process/metrics.js';
import type { Exchange } from './listener.js';
import { requireMethod } from './reply.js';

/** For a caller who has been found to be an admin. */
export async function sendMetrics({ request, response }: Exchange, metrics: Metrics): Promise<void> {
  requireMethod(request, 'GET');
  const { contentType, text } = await metrics.scrape();
  response.writeHead(200, { 'content-type': contentType, 'cache-control': 'no-store' }).end(text);
}
