import { SignJWT } from 'jose';

export const CLAIMS = 'https://hasura.io/jwt/claims';

/** The header for a token that lasts an hour, unless the payload says otherwise. */
export async function signedWith(key, payload, header = { alg: 'HS256' }) {
  const token = new SignJWT({ exp: Math.floor(Date.now() / 1000) + 3600, ...payload }).setProtectedHeader(header);
  return { authorization: `Bearer ${await token.sign(key)}` };
}
