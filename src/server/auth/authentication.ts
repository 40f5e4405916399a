import { errors, type JWTPayload, type JWTVerifyGetKey, jwtVerify } from 'jose';
import { isStorable, tryParseJson } from '../../connections/core.js';
import { ADMIN, type Caller, type RequestContext } from '../../engine/model/caller.js';
import { SECRET_HEADER, secretChecker, unauthenticated } from '../http/admin-secret.js';
import { HttpError } from '../http/reply.js';
import type { RequestState } from '../process/request-state.js';
import type { Settings } from '../process/settings.js';
import { StartupError } from '../process/startup-error.js';
import { askHook, type Credentials } from './auth-hook.js';
import { PublishedKeys } from './published-keys.js';

export type Headers = RequestContext['headers'];

/** Throws an `HttpError` for a caller who is not let in. */
export type Authenticate = (credentials: Credentials) => Caller | Promise<Caller>;

/** How far the issuer's clock may be from ours. */
const CLOCK_TOLERANCE_SECONDS = 5;
const ROLE = 'x-hasura-role';
const BACKEND_HEADER = 'x-hasura-use-backend-only-permissions';
const CLAIMS = 'https://hasura.io/jwt/claims';
const ASYMMETRIC = ['RS', 'PS', 'ES']
  .flatMap((family) => [256, 384, 512].map((bits) => `${family}${bits}`))
  .concat('EdDSA', 'Ed25519');

export function checkAccessSettings({
  adminSecret,
  jwtSecret,
  jwksUrl,
  jwtIssuer,
  jwtAudience,
  anonymousRole,
  authHook,
}: Settings): void {
  const refuse = (condition: unknown, message: string): void => {
    if (condition) throw new StartupError(message);
  };
  refuse(
    !adminSecret && (jwtSecret || jwksUrl || anonymousRole),
    'Tokens and an anonymous role need EDGEWISE_ADMIN_SECRET: without one, every caller is admin.',
  );
  refuse(
    authHook && !adminSecret,
    'EDGEWISE_AUTH_HOOK needs EDGEWISE_ADMIN_SECRET: without one, every caller is admin.',
  );
  refuse(
    authHook && (jwtSecret || jwksUrl || anonymousRole),
    'With EDGEWISE_AUTH_HOOK, the webhook decides alone. Remove the JWT secret, JWKS URL and anonymous role.',
  );
  refuse(authHook && !isWebUrl(authHook), 'EDGEWISE_AUTH_HOOK must be an http or https URL.');
  refuse(jwtSecret && jwksUrl, 'Set EDGEWISE_JWT_SECRET or EDGEWISE_JWKS_URL, not both.');
  refuse(
    (jwtIssuer || jwtAudience) && !jwtSecret && !jwksUrl,
    'An issuer or audience needs EDGEWISE_JWT_SECRET or EDGEWISE_JWKS_URL.',
  );
  refuse(jwtSecret && Buffer.byteLength(jwtSecret) < 32, 'EDGEWISE_JWT_SECRET must be at least 32 characters long.');
  // Hasura's JSON format often holds a public key. Used as an HS256 secret, it would let anyone sign tokens.
  refuse(
    jwtSecret && /^\s*(\{.*"(type|jwk_url)"|-----BEGIN)/s.test(jwtSecret),
    'EDGEWISE_JWT_SECRET is a plain HS256 key, not JSON or PEM. Use EDGEWISE_JWKS_URL for public keys.',
  );
  refuse(jwksUrl && !isWebUrl(jwksUrl), 'EDGEWISE_JWKS_URL must be an http or https URL.');
  refuse(anonymousRole === ADMIN, 'EDGEWISE_ANONYMOUS_ROLE cannot be "admin".');
}

function isWebUrl(url: string): boolean {
  return /^https?:\/\//.test(url) && URL.canParse(url);
}

export function authenticator(settings: Settings): Authenticate {
  const { adminSecret, anonymousRole } = settings;
  const checkSecret = adminSecret === undefined ? undefined : secretChecker(adminSecret);
  const verify = tokenVerifier(settings);
  return (credentials) => {
    const { headers, request } = credentials;
    if (!checkSecret || headers[SECRET_HEADER] !== undefined) {
      checkSecret?.(headers[SECRET_HEADER]);
      return callerFromHeaders(headers);
    }
    if (settings.authHook)
      return askHook(settings, credentials).then(({ role, variables, expiresAt }) => ({
        ...callerOf(role, variables),
        expiresAt,
      }));
    if (verify && headers.authorization !== undefined) {
      return verify(String(headers.authorization), request).then((payload) => callerFromToken(payload, headers[ROLE]));
    }
    if (anonymousRole) return callerOf(anonymousRole, []);
    throw unauthenticated(
      'NO_CREDENTIALS',
      `Send ${SECRET_HEADER}${verify ? ', or a token as "Authorization: Bearer"' : ''}.`,
    );
  };
}

function tokenVerifier({
  jwtSecret,
  jwksUrl,
  jwtIssuer,
  jwtAudience,
}: Settings): ((authorization: string, request: RequestState) => Promise<JWTPayload>) | undefined {
  if (!jwtSecret && !jwksUrl) return undefined;
  const secret = Buffer.from(jwtSecret ?? '');
  const published = jwksUrl ? new PublishedKeys(jwksUrl) : undefined;
  const options = {
    algorithms: jwksUrl ? ASYMMETRIC : ['HS256'],
    issuer: jwtIssuer,
    audience: jwtAudience,
    requiredClaims: ['exp'],
    clockTolerance: CLOCK_TOLERANCE_SECONDS,
  };
  return async (authorization, request) => {
    const key: JWTVerifyGetKey = (...token) => published?.keyFor(request.log, ...token) ?? secret;
    const token = /^Bearer +(\S+)$/i.exec(authorization)?.[1];
    if (!token) throw unauthenticated('INVALID_TOKEN', 'Authorization must be "Bearer" and a token.');
    try {
      return (await jwtVerify(token, key, options)).payload;
    } catch (error) {
      if (error instanceof HttpError) throw error;
      const isTheTokens =
        error instanceof errors.JOSEError && !/^ERR_(JOSE_GENERIC|JWKS_(TIMEOUT|INVALID))$/.test(error.code);
      if (isTheTokens) throw unauthenticated('INVALID_TOKEN', `The token is refused: ${error.message}.`);
      request.log.error({ err: error }, 'A published key cannot be used');
      throw new HttpError(503, 'KEYS_UNAVAILABLE', 'The keys that verify tokens cannot be used.');
    }
  };
}

const PLAIN_ADMIN = callerOf(ADMIN, []);

function callerFromHeaders(headers: Headers): Caller {
  const names = Object.keys(headers).filter((name) => name.startsWith('x-hasura-') && name !== SECRET_HEADER);
  if (names.length === 0) return PLAIN_ADMIN;
  const variables = names.map((name) => [name, headers[name]] as const);
  const backend = String(headers[BACKEND_HEADER] ?? 'false').toLowerCase();
  if (backend !== 'true' && backend !== 'false')
    throw new HttpError(400, 'INVALID_HEADER', `${BACKEND_HEADER} must be true or false.`);
  return { ...callerOf(String(headers[ROLE] ?? ADMIN), variables), isBackend: backend === 'true' };
}

function callerFromToken(payload: JWTPayload, asked: Headers[string]): Caller {
  const claim = payload[CLAIMS];
  // Some issuers can hold only strings in a claim.
  const given = typeof claim === 'string' ? tryParseJson(claim) : claim;
  const claims = new Map(Object.entries(given ?? {}).map(([name, value]) => [name.toLowerCase(), value as unknown]));
  const [allowed, fallback] = [claims.get('x-hasura-allowed-roles'), claims.get('x-hasura-default-role')];
  if (!Array.isArray(allowed) || typeof fallback !== 'string') {
    const message = `The token needs x-hasura-default-role and x-hasura-allowed-roles under "${CLAIMS}".`;
    const isMissing = given instanceof Object && (allowed === undefined || fallback === undefined);
    const hasuraCode = isMissing ? 'jwt-missing-role-claims' : 'jwt-invalid-claims';
    throw Object.assign(unauthenticated('INVALID_TOKEN', message), { hasuraCode });
  }
  const role = String(asked ?? fallback);
  if (!allowed.includes(role))
    throw new HttpError(403, 'ROLE_REFUSED', `The role "${role}" is not among the token's allowed roles.`);
  const variables = [...claims].filter(([name]) =>
    /^x-hasura-(?!allowed-roles$|default-role$|admin-secret$)/.test(name),
  );
  return { ...callerOf(role, variables), expiresAt: ((payload.exp as number) + CLOCK_TOLERANCE_SECONDS) * 1000 };
}

function callerOf(role: string, variables: readonly (readonly [string, unknown])[]): Caller {
  const texts = [...variables, [ROLE, role] as const].map(
    ([name, value]) => [name, typeof value === 'string' ? value : JSON.stringify(value)] as const,
  );
  if (!texts.flat().every(isStorable)) {
    throw new HttpError(400, 'INVALID_VALUE', 'A session variable holds NUL or half a character.');
  }
  // A stable sort, so the role that was checked wins over a claim of that name.
  return { role, session: Object.fromEntries(texts.toSorted(([a], [b]) => Number(a > b) - Number(a < b))) };
}
