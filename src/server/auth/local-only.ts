import type { IncomingMessage } from 'node:http';
import { isListed } from '../http/cors.js';
import { HttpError } from '../http/reply.js';

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d{1,3}){3}|::1|\[::1\])$/i.test(host);
}

/**
 * With no admin secret, anyone who reaches the port is admin, including any web page open in a local browser. The
 * Origin header identifies such a page. A page that uses DNS rebinding is identified by the Host header instead.
 */
export function refuseOtherPages({ headers }: IncomingMessage, origins: readonly string[]): void {
  const { host = '', origin } = headers;
  if (!isLoopback(host.replace(/:\d+$/, ''))) {
    throw new HttpError(
      403,
      'FOREIGN_HOST',
      'Without EDGEWISE_ADMIN_SECRET, this server answers only to a loopback name.',
    );
  }
  // An image or a script tag sends no Origin, but the browser still says where it is from.
  const isEmbedded =
    origin === undefined &&
    /^(cross|same)-site$/.test(String(headers['sec-fetch-site'])) &&
    headers['sec-fetch-mode'] !== 'navigate';
  if (isEmbedded || (origin !== undefined && origin !== `http://${host}` && !isListed(origins, origin))) {
    throw new HttpError(
      403,
      'FOREIGN_ORIGIN',
      'Pages of other origins may not use this server. Allow one with --cors-origins or --allow-sandbox.',
    );
  }
}
