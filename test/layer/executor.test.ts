import { setImmediate } from 'node:timers/promises';
import { ApolloServer } from '@apollo/server';
import { makeExecutableSchema } from '@graphql-tools/schema';
import fc from 'fast-check';
import { GraphQLError, GraphQLScalarType, getIntrospectionQuery, responsePathAsArray } from 'graphql';
import { expect, it } from 'vitest';
import { compiledExecutor } from '../../src/index.js';

const FIELDS = `
  int: Int, int_: Int!, odd: Odd, colour: Colour, echo(text: String! = "default", filter: Filter): String
  thing: Thing, thing_: Thing!, ints: [Int], ints_: [Int!]!, things: [Thing!], grid: [[Thing]!], named: Named`;
const typeDefs = `
  scalar Odd
  enum Colour { RED }
  input Filter { min: Int = 1, tags: [String!] }
  interface Named { int: Int }
  type Query { ${FIELDS} }
  type Mutation { ${FIELDS} }
  type Thing implements Named { ${FIELDS}, plain: Int, method(by: Int = 2): Int }`;
const LEAVES = ['int', 'int_', 'odd', 'colour', 'ints', 'ints_', '__typename', '__proto__: int'];
const ECHOES = ['a: echo', 'b: echo(text: $text)', 'c: echo(filter: { tags: ["x"], min: $min })'];
const OBJECTS = ['thing', 'thing_', 'things', 'grid'];

const hash = (text) => [...text].reduce((sum, character) => (sum * 31 + character.charCodeAt(0)) % 1_000_003, 7);

/** Goes wrong in every way that a resolver can, always alike for one seed and path. */
function valueAt(seed, path, odds, make) {
  const fate = hash(`${path} ${seed}`) % odds;
  if (fate === 0) throw new Error(`thrown at ${path}`);
  if (fate === 1)
    return new GraphQLError(`returned at ${path}`, { extensions: { code: 'MINE', http: { status: 418 } } });
  if (fate === 2) return null;
  if (fate === 3) return undefined;
  if (fate === 4) return 'wrong';
  return make();
}

/** Gives the value after some turns of the microtask queue, which decide the races between errors. */
function delayed(turns, value) {
  return turns === 0 ? Promise.resolve().then(value) : delayed(turns - 1, () => {}).then(value);
}

function resolverFor(name) {
  return (_, args, { seed, slowField, isRacing }, info) => {
    const path = responsePathAsArray(info.path).join('.');
    const thing = () => ({ __typename: 'Thing', plain: 1, method: ({ by }) => by * 2 });
    const some = (make) =>
      [0, 1].map((at) => {
        const fate = hash(`${seed} ${path} ${at}`);
        const item = fate % 20 === 0 ? null : make();
        // All of them, since graphql-js leaves a rejection unheard when an item fails at once after a pending one.
        return isRacing ? delayed(fate % 7, () => item) : item;
      });
    const make = {
      colour: () => 'RED',
      echo: () => JSON.stringify([args, info.parentType.name, info.fieldName, info.fieldNodes.length]),
      ints: () => new Set([1, 2]),
      things: () => some(thing),
      grid: () => some(() => some(thing)),
      thing,
      named: thing,
    }[name.replace('_', '')];
    const value = () => valueAt(seed, path, isRacing ? 20 : 60, make ?? (() => hash(path) % 100));
    const pace = hash(`${seed} pace ${path}`);
    if (isRacing && pace % 2 === 0) return delayed(pace % 7, value);
    return path === slowField ? delayed(0, value) : value();
  };
}

const NAMES = ['int', 'int_', 'odd', 'colour', 'echo', 'ints', 'ints_', 'named', ...OBJECTS];
const members = Object.fromEntries(NAMES.map((name) => [name, resolverFor(name)]));
const Odd = new GraphQLScalarType({ name: 'Odd', serialize: (value) => (value % 9 === 0 ? undefined : value) });

function serverWith(isCompiled) {
  const schema = makeExecutableSchema({
    typeDefs,
    resolvers: { Odd, Query: members, Mutation: members, Thing: members },
  });
  const heard = [];
  const listener = {
    didEncounterErrors: async ({ errors }) =>
      heard.push(errors.map((error) => [error.message, error.originalError?.message])),
    willSendResponse: async () => heard.push('willSendResponse'),
  };
  const executor = compiledExecutor(schema);
  const server = new ApolloServer({
    ...(isCompiled ? { gateway: executor } : { schema }),
    plugins: [{ requestDidStart: async () => listener }, ...(isCompiled ? [executor] : [])],
    includeStacktraceInErrorResponses: false,
    formatError: (error) => (error.message.startsWith('thrown') ? { ...error, message: 'masked' } : error),
  });
  return async (request, contextValue = { seed: 1 }) => {
    const { body, http } = await server.executeOperation(request, { contextValue });
    // As text, since the order of keys counts too.
    return {
      status: http.status,
      data: JSON.stringify(body.singleResult.data),
      errors: body.singleResult.errors,
      heard: heard.splice(0),
    };
  };
}
const [stock, compiled] = [serverWith(false), serverWith(true)];

function writeQuery(choose) {
  const pick = (items) => items[choose(items.length)];
  const fragments = [];
  const selection = (type, depth) =>
    Array.from({ length: 1 + choose(4) }, () => {
      const directive = pick(['', '', '', '@skip(if: $on)', '@include(if: $on)']);
      const form = depth > 0 ? choose(6) : 5;
      if (form < 3) return `${pick(OBJECTS)} ${directive} { ${selection('Thing', depth - 1)} }`;
      if (form > 3)
        return `${pick([...LEAVES, ...ECHOES, ...(type === 'Thing' ? ['plain', 'method'] : [])])} ${directive}`;
      const inner = selection(type, depth - 1);
      return `...F${fragments.push(`fragment F${fragments.length + 1} on ${type} { ${inner} }`)} ${directive}`;
    }).join(' ');
  const uses = 'uses: echo(text: $text, filter: { min: $min }) @include(if: $on)';
  return `query ($on: Boolean!, $text: String = "given", $min: Int) { ${uses} ${selection('Query', 3)} } ${fragments.join(' ')}`;
}

it.each([
  ['one field waits', false],
  ['many fields wait', true],
])('gives the data, errors, status, masking and error hooks of graphql-js when %s', async (_, isRacing) => {
  const outcomes = new Set();
  const property = fc.asyncProperty(fc.noShrink(fc.infiniteStream(fc.noBias(fc.nat()))), async (stream) => {
    const query = writeQuery((count) => stream.next().value % count);
    for (const variables of [{ on: true }, { on: false, min: 3 }, { on: true, text: null }]) {
      const slowField = [undefined, 'thing', 'things', 'thing_', 'thing.int_', 'things.0.thing'][
        stream.next().value % 6
      ];
      const context = { seed: stream.next().value, slowField: isRacing ? undefined : slowField, isRacing };
      const expected = await stock({ query, variables }, context);
      expect(await compiled({ query, variables }, context), query).toEqual(expected);
      outcomes.add(expected.data === 'null' ? 'no data' : expected.errors ? 'partial' : expected.data && 'whole');
    }
  });
  await fc.assert(property, { seed: 5, numRuns: 250 });
  expect(outcomes).toEqual(new Set(['whole', 'partial', 'no data']));
});

it.each([
  ['a mutation', { query: 'mutation { int colour }' }],
  ['an interface', { query: '{ named { int ... on Thing { plain } } }' }],
  ['introspection', { query: getIntrospectionQuery() }],
  ['a bad variable', { query: 'query ($min: Int) { echo(filter: { min: $min }) }', variables: { min: 'x' } }],
  ['a null switch', { query: 'query ($on: Boolean = true) { thing { int @skip(if: $on) } }', variables: { on: null } }],
  ['a named operation', { query: 'query A { int } query B { odd }', operationName: 'B' }],
  ['an unknown operation', { query: 'query A { int }', operationName: 'B' }],
])('answers %s as graphql-js does', async (_, request) => {
  expect(await compiled(request)).toEqual(await stock(request));
});

function compiledOnly(typeDefs, resolvers) {
  const executor = compiledExecutor(makeExecutableSchema({ typeDefs, resolvers }));
  const server = new ApolloServer({ gateway: executor, plugins: [executor] });
  return async (query, variables) => (await server.executeOperation({ query, variables })).body.singleResult;
}

it('runs each resolver once when one of them fails', async () => {
  let calls = 0;
  const Query = { count: () => ++calls, fail: () => Promise.reject(new Error('no')) };
  const reply = await compiledOnly('type Query { count: Int, fail: Int }', { Query })('{ count fail }');
  expect(reply).toMatchObject({ data: { count: 1, fail: null }, errors: [{ message: 'no' }] });
});

it('leaves no rejection unheard when a list fails while an earlier item is pending', async () => {
  const Query = { ints: () => [Promise.reject(new Error('late')), null] };
  const reply = await compiledOnly('type Query { ints: [Int!] }', { Query })('{ ints }');
  expect(reply).toMatchObject({ data: { ints: null }, errors: [{ path: ['ints', 1] }] });
  // Vitest fails the run over a rejection that nobody has heard by then.
  await setImmediate();
});

it('does not take the value of a field’s own "if" argument for a switch', async () => {
  const run = compiledOnly('scalar Any type Query { echo(if: Any): Int }', { Query: { echo: () => 1 } });
  const query =
    'query ($a: Any = {}, $on: Boolean!, $b: Any) { a: echo(if: $a) c: echo @include(if: $on) b: echo(if: $b) }';
  expect(await run(query, { a: '', on: true, b: 'f' })).toEqual({ data: { a: 1, c: 1, b: 1 } });
  expect(await run(query, { a: 't', on: false, b: '' })).toEqual({ data: { a: 1, b: 1 } });
  expect(await run(query, { on: false })).toEqual({ data: { a: 1, b: 1 } });
});

it('forgets what it compiled once there are many variants, even of no field', async () => {
  const seen = new Set();
  const run = compiledOnly('type Query { int: Int }', {
    Query: { int: (...call) => seen.add(call[3].fieldNodes).size },
  });
  const names = Array.from({ length: 100 }, (_, at) => `v${at}`);
  const query = `query ($on: Boolean = false, ${names.map((name) => `$${name}: Boolean = false`)}) {
    ... @include(if: $on) { int ${names.map((name) => `${name}: __typename @include(if: $${name})`)} } }`;
  const compilations = async () => (await run(query, { on: true })).data.int;
  expect([await compilations(), await compilations()]).toEqual([1, 1]);
  for (let variant = 0; variant < 256; variant++) {
    await run(query, Object.fromEntries(names.slice(0, 8).map((name, bit) => [name, Boolean((variant >> bit) & 1)])));
  }
  expect(await compilations()).toBe(2);
});
