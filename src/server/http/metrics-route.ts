import type { Metrics } from '../process/metrics.js';
import type { Exchange } from './listener.js';
import { requireMethod } from './reply.js';

/** The route must first check that the caller is an admin. */
export async function sendMetrics({ request, response }: Exchange, metrics: Metrics): Promise<void> {
  requireMethod(request, 'GET');
  const { contentType, text } = await metrics.scrape();
  response.writeHead(200, { 'content-type': contentType, 'cache-control': 'no-store' }).end(text);
}
