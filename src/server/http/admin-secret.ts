import { createHash, timingSafeEqual } from 'node:crypto';
import { HttpError } from './reply.js';

export const SECRET_HEADER = 'x-hasura-admin-secret';

/** Returns a function that throws unless a header's value is the secret. */
export function secretChecker(secret: string): (given: unknown) => void {
  const expected = digest(secret, 'utf8');
  return (given) => {
    if (given === undefined) throw unauthenticated('NO_CREDENTIALS', `Send ${SECRET_HEADER}.`);
    // Comparing digests keeps the timing from revealing the secret's length. Node decodes headers as Latin-1.
    const isRight = (['utf8', 'latin1'] as const).some((encoding) =>
      timingSafeEqual(digest(String(given), encoding), expected),
    );
    if (!isRight) throw unauthenticated('INVALID_SECRET', `${SECRET_HEADER} is wrong.`);
  };
}

export function unauthenticated(reason: string, message: string): HttpError {
  return new HttpError(401, reason, message, { 'www-authenticate': 'Bearer' });
}

function digest(text: string, encoding: BufferEncoding): Buffer {
  return createHash('sha256').update(Buffer.from(text, encoding)).digest();
}
