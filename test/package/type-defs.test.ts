import { makeExecutableSchema } from '@graphql-tools/schema';
import { buildSchema, parse, validateSchema } from 'graphql';
import { expect, it } from 'vitest';
import { connectionTypeDefs } from '../../src/index.js';

const BASE = 'type Query { a: Int } type Tag { name: String } type Note { text: String }';

const fieldsOf = (schema, type) =>
  Object.values(schema.getType(type).getFields()).map((field) => `${field.name}: ${field.type}`);

it("writes Relay's three types, with a description on everything", () => {
  const schema = buildSchema(BASE + connectionTypeDefs('Tag'));
  expect(validateSchema(schema)).toEqual([]);
  expect(fieldsOf(schema, 'TagConnection')).toEqual([
    'edges: [TagEdge!]!',
    'nodes: [Tag!]!',
    'pageInfo: PageInfo!',
    'totalCount: Int!',
  ]);
  expect(fieldsOf(schema, 'TagEdge')).toEqual(['cursor: String!', 'node: Tag!']);
  expect(fieldsOf(schema, 'PageInfo')).toEqual([
    'hasNextPage: Boolean!',
    'hasPreviousPage: Boolean!',
    'startCursor: String',
    'endCursor: String',
  ]);
  for (const type of ['TagConnection', 'TagEdge', 'PageInfo'].map((name) => schema.getType(name)))
    for (const described of [type, ...Object.values(type.getFields())]) expect(described.description).toMatch(/\w/);
});

it('writes a second connection to a type, with more fields on its edge', () => {
  const second = connectionTypeDefs('Tag', { name: 'NoteTag', edgeFields: 'taggedAt: String!', pageInfo: false });
  const schema = buildSchema(BASE + connectionTypeDefs('Tag') + second);
  expect(fieldsOf(schema, 'NoteTagConnection')).toContain('edges: [NoteTagEdge!]!');
  expect(fieldsOf(schema, 'NoteTagEdge')).toEqual(['cursor: String!', 'node: Tag!', 'taggedAt: String!']);
});

it('repeats PageInfo in a way that makeExecutableSchema merges', () => {
  const schema = makeExecutableSchema({ typeDefs: [BASE, connectionTypeDefs('Tag'), connectionTypeDefs('Note')] });
  expect(fieldsOf(schema, 'PageInfo')).toHaveLength(4);
});

it('refuses what is not a GraphQL name', () => {
  expect(() => connectionTypeDefs('Tag!')).toThrow('"Tag!"');
  expect(() => connectionTypeDefs('Tag', { name: 'Note Tag' })).toThrow('"Note Tag"');
});

it('marks every type @shareable on request, and none otherwise', () => {
  const marked = (options) =>
    parse(connectionTypeDefs('Tag', { nearbyPages: true, edgeFields: 'type: String', ...options }))
      .definitions.filter(({ directives }) => directives.some(({ name }) => name.value === 'shareable'))
      .map(({ name }) => name.value);
  expect(marked({ shareable: true })).toEqual(['TagConnection', 'TagEdge', 'PageInfo', 'NearbyPage']);
  expect(marked({ shareable: true, pageInfo: false })).toEqual(['TagConnection', 'TagEdge']);
  expect(marked({})).toEqual([]);
});
