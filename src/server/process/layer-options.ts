import { warnOfShortSecrets } from '../../connections/core.js';
import type { LayerOptions } from '../../index.js';
import type { Log } from './log.js';
import type { RequestState } from './request-state.js';
import type { Settings } from './settings.js';

export function layerOptionsFrom(settings: Settings, log: Log): Omit<LayerOptions<unknown>, 'db' | 'types'> {
  // Warn before the library does, so that the warning goes to the server's log.
  warnOfShortSecrets(settings.cursorSecret, (message) => log.warn(message));
  const logOf = (context: unknown): Log => (context as { request?: RequestState }).request?.log ?? log;
  return {
    prepare: settings.prepare,
    limits: { replyBytes: settings.maxReplyBytes },
    secret: settings.cursorSecret.length > 0 ? settings.cursorSecret : undefined,
    showStatements: settings.showStatements,
    indexAdvice: !settings.isProduction && ((advice, context) => logOf(context).warn(advice)),
  };
}
