import pg from 'pg';

/** As large as Edgewise's pool. Its connections stay open, or they would lose their prepared statements between rounds. */
export function createPool(options) {
  return new pg.Pool({ connectionString: process.env.DATABASE_URL, max: 10, idleTimeoutMillis: 0, ...options });
}
