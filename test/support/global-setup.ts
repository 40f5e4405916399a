import { buildCommand } from './build.js';
import { startPostgres } from './postgres-server.js';

export default async function setup(project) {
  const command = await buildCommand();
  project.provide('commandPath', command.path);
  project.onTestsRerun(command.rebuild);

  const server = process.env.TEST_DATABASE_URL ? undefined : await startPostgres();
  project.provide('databaseUrl', server?.url ?? process.env.TEST_DATABASE_URL);
  return () => Promise.all([command.remove(), server?.remove()]);
}
