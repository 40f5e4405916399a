import { startPostgres } from './postgres-server.js';

export default async function setup({ provide }) {
  if (process.env.TEST_DATABASE_URL) return provide('databaseUrl', process.env.TEST_DATABASE_URL);
  const server = await startPostgres();
  provide('databaseUrl', server.url);
  return server.remove;
}
