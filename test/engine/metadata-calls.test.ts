import { beforeEach, describe, expect, it } from 'vitest';
import { LIBRARY } from './support/library.js';
import { serveScript } from './support/served.js';

const { call, change, data, error, post, rows } = await serveScript(LIBRARY);

const TABLES = ['writer', 'biography', 'book', 'shelf', 'placement', 'book_shelves', 'book_stats'];
const documentOf = (tables) => ({ version: 3, sources: [{ name: 'default', kind: 'postgres', tables }] });
const byKey = (foreign_key_constraint_on) => ({ foreign_key_constraint_on });
const byHand = (remote_table, column_mapping) => ({ manual_configuration: { remote_table, column_mapping } });
const BOOKS = { table: 'writer', name: 'books', using: byKey({ table: 'book', column: 'writer_id' }) };

const fieldsOf = async (type) =>
  (await data(`{ __type(name: "${type}") { fields { name description } } }`)).__type?.fields;
const namesOf = async (type) => (await fieldsOf(type))?.map((field) => field.name);

/** The reply to a call that has to fail and change nothing. */
async function refusal(...request) {
  const before = await change('export_metadata', {}, { version: 2 });
  const { status, body } = await call(...request);
  expect(await change('export_metadata', {}, { version: 2 })).toEqual(before);
  return { status, ...body };
}

beforeEach(() => change('replace_metadata', documentOf(TABLES.map((table) => ({ table })))));

describe('relationships', () => {
  const writerOfBook = ['book', 'select id, writer_id other from book', 'id'];
  const biographyOfWriter = [
    'writer',
    'select id, writer_id other from writer left join biography on writer_id = id',
    'writer_id',
  ];
  const statsOfBook = ['book', 'select id, shelves other from book left join book_stats on book_id = id', 'shelves'];

  it.each([
    ['pg_create_object_relationship', byKey('writer_id'), writerOfBook],
    ['pg_create_object_relationship', byKey(['writer_id']), writerOfBook],
    ['create_object_relationship', byKey({ table: 'biography', columns: ['writer_id'] }), biographyOfWriter],
    ['pg_create_object_relationship', byKey({ table: { name: 'biography' }, column: 'writer_id' }), biographyOfWriter],
    ['pg_create_object_relationship', byHand('book_stats', { id: 'book_id' }), statsOfBook],
  ])('%s using %j', async (type, using, [table, statement, column]) => {
    expect(await change(type, { table, source: 'default', name: 'other', using })).toEqual({ message: 'success' });
    const { found } = await data(`{ found: ${table} { id other { value: ${column} } } }`);
    expect(found.map(({ id, other }) => ({ id, other: other?.value ?? null }))).toEqual(
      await rows(`${statement} order by id`),
    );
  });

  it.each([
    ['pg_create_array_relationship', byKey({ table: 'book', columns: ['writer_id'] })],
    ['create_array_relationship', byKey({ table: { schema: 'public', name: 'book' }, column: 'writer_id' })],
    ['pg_create_array_relationship', byHand('book', { id: 'writer_id' })],
  ])('%s using %j', async (type, using) => {
    await change(type, { ...BOOKS, using });
    const { writer } = await data('{ writer { books { id } } }');
    expect(writer.map(({ books }) => books.map(({ id }) => id))).toEqual(
      (
        await rows('select array(select id from book where writer_id = w.id order by id) ids from writer w order by id')
      ).map(({ ids }) => ids),
    );
  });

  it('flattens a bridge table through a view', async () => {
    await change('pg_create_array_relationship', {
      table: 'book',
      name: 'shelves',
      using: byHand('book_shelves', { id: 'book_id' }),
    });
    const { book_by_pk } = await data('{ book_by_pk(id: 2) { shelves(order_by: { id: asc }) { id name } } }');
    expect(book_by_pk.shelves).toEqual(await rows('select id, name from book_shelves where book_id = 2 order by id'));
  });

  it('renames, describes and drops one', async () => {
    const described = async () => (await fieldsOf('writer')).find(({ name }) => name === 'works').description;
    await change('pg_create_array_relationship', { ...BOOKS, comment: 'First' });
    await change('pg_rename_relationship', { table: 'writer', name: 'books', new_name: 'works' });
    expect(await described()).toBe('First');
    await change('pg_set_relationship_comment', { table: 'writer', name: 'works', comment: 'Second' });
    expect(await described()).toBe('Second');
    await change('pg_set_relationship_comment', { table: 'writer', relationship: 'works', comment: null });
    expect(await described()).toBeNull();
    await change('pg_drop_relationship', { table: 'writer', relationship: 'works' });
    expect(await namesOf('writer')).toEqual(['id', 'name', 'country', 'mentor_id']);
  });

  it('drops one that a saved query uses only with cascade', async () => {
    await change('pg_create_array_relationship', BOOKS);
    const queries = [
      { name: 'uses', query: '{ writer { books { id } } }' },
      { name: 'other', query: '{ writer { id } }' },
    ];
    await change('create_query_collection', { name: 'saved', definition: { queries } });
    const drop = { table: 'writer', relationship: 'books' };
    expect(await refusal('pg_drop_relationship', drop)).toMatchObject({
      code: 'dependency-error',
      error: expect.stringContaining('uses'),
    });
    await change('pg_drop_relationship', { ...drop, cascade: true });
    expect((await change('export_metadata')).query_collections[0].definition.queries).toEqual([queries[1]]);
  });

  it.each([
    ['an untracked table', { table: 'nowhere' }, 'not-exists'],
    ["a column's name", { name: 'country' }, 'invalid-configuration'],
    ['a name that is not GraphQL', { name: 'my books' }, 'parse-failed'],
    ['a name that leads to a reserved one', { name: '_' }, 'invalid-configuration'],
    ['no such foreign key', { using: byKey({ table: 'book', column: 'pages' }) }, 'invalid-configuration'],
    ['its own foreign key', { using: byKey('mentor_id') }, 'invalid-configuration'],
    ['no such column', { using: byHand('book', { id: 'author' }) }, 'invalid-configuration'],
    ['no columns', { using: byHand('book', {}) }, 'parse-failed'],
    ['another source', { source: 'other' }, 'not-exists'],
  ])('refuses an array relationship with %s', async (_, args, code) => {
    expect(await refusal('pg_create_array_relationship', { ...BOOKS, ...args })).toMatchObject({ status: 400, code });
  });
});

describe('tables', () => {
  it('untracks and tracks one, under other names', async () => {
    await change('pg_untrack_table', { table: 'shelf' });
    expect(await error('{ shelf { id } }')).toMatchObject({ code: 'GRAPHQL_VALIDATION_FAILED' });
    expect(await refusal('pg_untrack_table', { table: 'shelf' })).toMatchObject({ code: 'already-untracked' });
    const configuration = {
      custom_name: 'Rack',
      custom_root_fields: { select: 'racks' },
      column_config: { name: { custom_name: 'label' } },
    };
    await change('pg_track_table', { table: { schema: 'public', name: 'shelf' }, configuration });
    expect(await data('{ racks(where: { label: { _eq: "Shelf 2" } }) { __typename id label } }')).toEqual({
      racks: [{ __typename: 'Rack', id: 2, label: 'Shelf 2' }],
    });
    expect(await refusal('track_table', { table: 'shelf' })).toMatchObject({ code: 'already-tracked' });
    expect(await refusal('track_table', { table: 'nowhere' })).toMatchObject({ code: 'invalid-configuration' });
  });

  it('untracks one that a relationship leads to only with cascade', async () => {
    await change('pg_create_array_relationship', BOOKS);
    expect(await refusal('pg_untrack_table', { table: 'book' })).toMatchObject({ code: 'dependency-error' });
    await change('pg_untrack_table', { table: 'book', cascade: true });
    expect(await namesOf('writer')).not.toContain('books');
  });
});

describe('the whole document', () => {
  it('is cleared, and put back from an export', async () => {
    await change('pg_create_array_relationship', BOOKS);
    const exported = await change('export_metadata');
    await change('clear_metadata');
    expect(await namesOf('query_root')).toEqual(['no_queries_available']);
    await change('replace_metadata', exported);
    expect(await change('export_metadata')).toEqual(exported);
    expect(await namesOf('writer')).toContain('books');
  });

  it('is replaced by an inconsistent one only on request', async () => {
    const metadata = documentOf([{ table: 'shelf' }, { table: 'nowhere' }]);
    expect(await refusal('replace_metadata', metadata)).toMatchObject({ internal: [{ type: 'table' }] });
    expect(
      await change('replace_metadata', { metadata, allow_inconsistent_metadata: true }, { version: 2 }),
    ).toMatchObject({
      is_consistent: false,
      inconsistent_objects: [{ name: 'table "public"."nowhere"' }],
    });
  });

  it('is refused with all that is not supported named at once, unless that is empty', async () => {
    const select_permissions = [{ role: 'user', permission: { columns: '*', filter: {}, novelty: [] } }];
    const tables = [{ table: 'shelf', select_permissions, event_triggers: [{}], remote_relationships: [] }];
    expect(
      await refusal('replace_metadata', { ...documentOf(tables), cron_triggers: [{}], allowlist: [{}], network: {} }),
    ).toMatchObject({
      code: 'not-supported',
      internal: [
        'sources.default.tables.shelf.select_permissions.user.permission.novelty',
        'sources.default.tables.shelf.event_triggers',
        'cron_triggers',
        'allowlist',
      ],
    });
  });

  it('is not changed from a stale resource version', async () => {
    const { resource_version } = await change('export_metadata', {}, { version: 2 });
    await change('pg_untrack_table', { table: 'shelf' }, { resource_version });
    expect(await refusal('clear_metadata', {}, { resource_version })).toMatchObject({ status: 409, code: 'conflict' });
  });
});

describe('bulk', () => {
  const create = { type: 'pg_create_array_relationship', args: BOOKS };

  it('answers each call as of its turn', async () => {
    await change(create.type, create.args);
    const exported = await change('export_metadata');
    const rename = { type: 'pg_rename_relationship', args: { table: 'writer', name: 'books', new_name: 'works' } };
    expect(await change('bulk', [{ type: 'export_metadata', args: {} }, rename])).toEqual([
      exported,
      { message: 'success' },
    ]);
  });

  it('undoes all calls if one fails, or if their result does not fit', async () => {
    expect(await refusal('bulk', [create, create])).toMatchObject({ code: 'already-exists', path: '$.args[1].args' });
    expect(await refusal('bulk', [create, { type: 'pg_track_table', args: { table: 'nowhere' } }])).toMatchObject({
      status: 400,
    });
    expect(await namesOf('writer')).not.toContain('books');
  });
});

it.each(['mssql_create_object_relationship', 'run_sql', 'pg_create_event_trigger', 'constructor'])(
  'says that %s is not supported',
  async (type) => {
    expect(await refusal(type)).toMatchObject({
      status: 400,
      code: 'not-supported',
      error: `The call "${type}" is not supported.`,
    });
  },
);

it.each([[null], [[]], [{ args: {} }], [{ type: 'bulk', args: {} }], [{ type: 'pg_track_table', args: 'shelf' }]])(
  'cannot parse %j',
  async (body) => {
    expect(await post('/v1/metadata', body)).toMatchObject({ status: 400, body: { code: 'parse-failed' } });
  },
);
