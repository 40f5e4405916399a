import fc from 'fast-check';
import { graphql } from 'graphql';
import { expect, it } from 'vitest';
import { createBlogLayer } from '../../src/resolvers/layer.js';
import { createBlogSchema } from '../../src/resolvers/schema.js';
import { blogScript, createDatabase } from '../support/database.js';
import { clientOf } from '../support/graphql.js';
import { plainSchema } from './plain-resolvers.js';

const database = await createDatabase(`${blogScript(80)};
  -- Fewer tags, so that articles share them, and some rows with no children.
  create temp table pairs as
  select distinct on (1, 2) article_id, tag_id % 9 + 1, tagged_at from article_tags where article_id % 6 > 0;
  truncate article_tags;
  insert into article_tags table pairs;
  insert into authors values (0, 'Childless', null)`);
const layer = createBlogLayer(database.db, { prepare: true });
const run = clientOf(
  database,
  layer,
  createBlogSchema(layer, (_, work) => work(database.db)),
);
const runCompiled = clientOf(
  database,
  layer,
  createBlogSchema(layer, (_, work) => work(database.db)),
  { compile: true },
);
const oracle = plainSchema(database.rows);

const COLUMNS = {
  Author: ['id', 'databaseId', 'name', 'country', '__typename'],
  Article: ['id', 'databaseId', 'title', 'excerpt', 'rating', 'publishedAt'],
  Tag: ['id', 'name'],
};

/** Writes a query from a stream of choices. Equal aliases get equal arguments, so that fields merge across fragments. */
function writeQuery(choose) {
  const pick = (items) => items[choose(items.length)];
  const some = (write) => Array.from({ length: 1 + choose(3) }, write).join(' ');
  const fragments = [];
  const disguise = (type, selection) => {
    const directive = pick(['', '', '', '@include(if: $on)', '@skip(if: $on)', '@skip(if: false)']);
    const form = choose(6);
    if (form === 0) return `... on ${type} ${directive} { ${selection} }`;
    if (form === 1)
      return `...F${fragments.push(`fragment F${fragments.length + 1} on ${type} { ${selection} }`)} ${directive}`;
    return selection;
  };
  const connection = (field, type, node, depth, extras) => {
    const args = [
      pick(['first: 2', 'first: $size', 'last: 2', 'first: 3, last: 2', 'first: 0', 'last: 1']),
      pick(extras),
    ];
    const alias = `${field}_${args.join('').replace(/\W/g, '')}`;
    const edge = type === node ? '' : 'taggedAt';
    const part = () =>
      pick([
        () => 'totalCount',
        () => `pageInfo { ${pick(['hasNextPage', 'hasPreviousPage', 'hasNextPage hasPreviousPage'])} }`,
        () => `${pick(['', 'other: '])}nodes { ${row(node, depth)} }`,
        () => `edges { ${edge} ${pick(['', 'again: '])}node { ${row(node, depth)} } }`,
      ])();
    return `${alias}: ${field}(${args.join(' ')}) { ${some(() => disguise(`${type}Connection`, part()))} }`;
  };
  const articleArguments = [
    '',
    'offset: 3',
    'minRating: 3',
    ...['TITLE', 'TOP_RATED', 'RATING_DESC', 'AUTHOR_NAME'].map((o) => `orderBy: ${o}`),
  ];
  const relations = {
    Author: (depth) => connection('articles', 'Article', 'Article', depth, articleArguments),
    Article: (depth) =>
      choose(2) ? `author { ${row('Author', depth)} }` : connection('tags', 'ArticleTag', 'Tag', depth, ['']),
    Tag: (depth) => connection('articles', 'TagArticle', 'Article', depth, ['']),
  };
  const row = (type, depth) =>
    some(() =>
      disguise(
        type,
        depth > 0 && choose(3) > 0 ? relations[type](depth - 1) : pick([...COLUMNS[type], '... on Node { id }']),
      ),
    );

  const root = pick([
    () => connection('authors', 'Author', 'Author', 3, ['', 'offset: 9']),
    () => connection('articles', 'Article', 'Article', 3, articleArguments),
    () => connection('tags', 'Tag', 'Tag', 2, ['']),
  ])();
  const uses = '__typename @include(if: $on) none: tags(first: $size) @skip(if: true) { totalCount }';
  return `query ($on: Boolean!, $size: Int) { ${uses} ${root} } ${fragments.join(' ')}`;
}

it('answers random nested queries as one query per parent does, in one statement', async () => {
  const property = fc.asyncProperty(fc.noShrink(fc.infiniteStream(fc.noBias(fc.nat()))), async (stream) => {
    const source = writeQuery((count) => stream.next().value % count);
    // Twice, so that the second run meets what the first one cached.
    for (const variables of [
      { on: true, size: 1 },
      { on: false, size: 3 },
    ]) {
      const expected = JSON.parse(JSON.stringify(await graphql({ schema: oracle, source, variableValues: variables })));
      expect(expected.errors, source).toBeUndefined();
      expect(await run.data(source, { variables, statements: 1 }), source).toEqual(expected.data);
      expect(await runCompiled.data(source, { variables, statements: 1 }), source).toEqual(expected.data);
    }
  });
  await fc.assert(property, { seed: 11, numRuns: 120 });
});
