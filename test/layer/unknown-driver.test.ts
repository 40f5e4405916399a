import { integer, pgTable, text } from 'drizzle-orm/pg-core';
import { drizzle } from 'drizzle-orm/pg-proxy';
import pg from 'pg';
import { expect, it, onTestFinished } from 'vitest';
import { paginate } from '../../src/index.js';
import { createDatabase } from '../support/database.js';

const { url } = await createDatabase(
  `create table lists (id integer primary key, words text[]); insert into lists values (1, '{a,NULL,"NULL"}')`,
  {},
  'node-postgres',
);

it('refuses pg-proxy by name rather than guess at an array', async () => {
  const lists = pgTable('lists', { id: integer('id').primaryKey(), words: text('words').array() });
  const client = new pg.Client(url);
  await client.connect();
  onTestFinished(() => client.end());
  const db = drizzle((text, values) => client.query({ text, values, rowMode: 'array' }));
  await expect(paginate(db, lists)).rejects.toThrow(/cannot read values exactly through Drizzle's PgRemote driver/);
});
