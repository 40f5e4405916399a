import { beforeEach, expect } from 'vitest';
import { createDatabase } from '../../support/database.js';
import { startServer } from '../../support/server.js';

const TABLES = `
  create type binding as enum ('paper', 'cloth');
  create table writers (id serial primary key, name text not null unique, code varchar(3), born date);
  create table profiles (writer_id int primary key references writers on delete cascade, bio text);
  create table books (
    id int generated always as identity primary key,
    writer_id int references writers,
    title text not null,
    stock int not null default 0 constraint stock_is_not_negative check (stock >= 0),
    price numeric(22, 2),
    binding binding,
    is_signed boolean,
    cover bytea,
    keywords text[],
    details jsonb,
    shout text generated always as (upper(title)) stored
  );
  create table topics (id serial primary key, label text not null unique, uses int not null default 0);
  create table book_topics (book_id int references books, topic_id int references topics, primary key (book_id, topic_id));
  create table shelves (id serial primary key, code text unique);
  create table slots (
    id serial primary key,
    shelf_code text references shelves (code) deferrable initially deferred,
    position int unique deferrable initially deferred
  );
  create view stocked as select id, title from books where stock > 0;

  create function refuse() returns trigger language plpgsql as $$ begin raise 'No unlucky numbers'; end $$;
  create trigger at_once before update on books for each row when (new.stock = 13) execute function refuse();
  create constraint trigger at_commit after insert on slots initially deferred
    for each row when (new.position = 13) execute function refuse();`;

const NAMES = ['writers', 'profiles', 'books', 'topics', 'book_topics', 'shelves', 'slots'];

const ROWS = `
  truncate ${NAMES} restart identity;
  insert into writers (name) values ('Ines'), ('Omar');
  insert into books (writer_id, title, stock, details) values
    (1, 'Tides', 5, '{"a": 1, "b": {"c": 2, "d": 3}}'), (1, 'Dunes', 0, '[1, 2, 3]'), (2, 'Ferns', 2, null);
  insert into topics (label) values ('sea'), ('sand');`;

/** A server on a small library, whose rows are put back before each test. */
export async function serveLibrary(args = []) {
  const database = await createDatabase(TABLES);
  const server = await startServer('serve', { env: { DATABASE_URL: database.url }, args });
  beforeEach(() => database.pool.query(ROWS));
  const everything = () => Promise.all(NAMES.map((name) => database.rows(`select t::text from ${name} t order by 1`)));
  return {
    ...database,
    server,
    async data(query, variables) {
      const { data, errors } = await server.graphql(query, variables);
      expect(errors).toBeUndefined();
      return data;
    },
    /** The one error of an operation that has to write nothing and claim nothing. */
    async failure(query, variables) {
      const before = await everything();
      const { data, errors } = await server.graphql(query, variables);
      expect(data ?? null).toBeNull();
      expect(await everything()).toEqual(before);
      expect(errors).toHaveLength(1);
      return { message: errors[0].message, ...errors[0].extensions };
    },
  };
}
