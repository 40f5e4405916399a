import setUpOn from '../support/global-setup.js';
import { startSystemPostgres } from './debian.js';

export default async function setup(project) {
  const server = await startSystemPostgres();
  process.env.TEST_DATABASE_URL = server.url;
  const tearDown = await setUpOn(project);
  return () => Promise.all([tearDown(), server.remove()]);
}
