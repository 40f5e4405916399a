import { drizzle } from 'drizzle-orm/node-postgres';
import { Pool } from 'pg';
import { answersOn } from './answers.js';

const client = new Pool({ connectionString: process.argv[2] });
answersOn(drizzle({ client }))
  .then((answers) => console.log(JSON.stringify(answers)))
  .finally(() => client.end());
