import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync, transformSync } from 'esbuild';
import { beforeAll, describe, expect, it } from 'vitest';
import { post, writeFiles } from '../docs/examples.js';
import { createDatabase } from '../support/database.js';
import { temporaryFolder } from '../support/server.js';
import { REPOSITORY, run, serve, version } from './projects.js';

const fixture = (name) => readFileSync(new URL(`./shop/${name}`, import.meta.url), 'utf8');
const SOURCES = ['shop.ts', 'answers.ts', 'main.ts', 'apollo.ts'];
const FORMS = { cjs: 'commonjs', esm: 'module' };

const { url } = await createDatabase(fixture('shop.sql'));

const alder = { name: 'Alder', goods: { totalCount: 2 } };
const birch = { name: 'Birch', goods: { totalCount: 1 } };
const labels = ['a', null, 'NULL', 'b,c'];
const ANSWERS = {
  pages: [
    [
      { twice: 8, price: '4', stock: '4', year: 2024, labels: [null], sizes: [], maker: alder },
      { twice: 2, price: '1.50', stock: '9007199254740993', year: 2024, labels, sizes: [1, null, 3], maker: alder },
    ],
    [{ twice: 4, price: null, stock: '2', year: 2024, labels: [], sizes: null, maker: birch }],
  ],
  nodes: { data: { own: { __typename: 'Good' }, other: null } },
  reasons: ['INVALID_CURSOR', 'TOO_MANY_NODES'],
  generated: {
    data: {
      goods: [
        { id: 4, labels: [null] },
        { id: 3, labels: null },
      ],
    },
  },
  largestStock: '9007199254740993',
};

const NEON = '@neondatabase/serverless@1.2';
const TYPES = ['typescript@5.9', '@types/node@20', '@types/pg@8'];
const TOOLS = ['jest@30', 'webpack@5', 'graphql-yoga@5', '@apollo/subgraph@2.14', '@apollo/composition@2.14'];

/** A project with the shop in the folders `cjs` and `esm`, as TypeScript and compiled. */
function projectWith(...packages) {
  const folder = temporaryFolder();
  writeFiles(folder, { 'package.json': '{}' });
  for (const [format, type] of Object.entries(FORMS)) {
    const files = SOURCES.flatMap((name) => [
      [name, fixture(name)],
      [name.replace(/ts$/, 'js'), transformSync(fixture(name), { loader: 'ts', format }).code],
    ]);
    writeFiles(join(folder, format), { ...Object.fromEntries(files), 'package.json': JSON.stringify({ type }) });
  }
  const node = async (...args) => JSON.parse(await run(folder, process.execPath, ...args));
  return {
    folder,
    node,
    install: () => run(folder, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', tarball, ...packages),
    npx: (...args) => run(folder, 'npx', '--no', '--', ...args),
    /** Runs an ES module that has a `db` on the shop's tables, and gives what it returns. */
    evaluate: (imports, body) =>
      node(
        '--input-type=module',
        '-e',
        `import { createRequire } from 'node:module';
         import { drizzle } from 'drizzle-orm/node-postgres';
         import pg from 'pg';
         ${imports}
         const require = createRequire(import.meta.url);
         const client = new pg.Pool({ connectionString: process.argv[1] });
         const db = drizzle({ client });
         console.log(JSON.stringify(await (async () => { ${body} })().finally(() => client.end())));`,
        url,
      ),
  };
}

const tarball = join(temporaryFolder(), `edgewise-${version}.tgz`);
const oldest = projectWith('drizzle-orm@0.41.0', '@apollo/server@4.13', 'graphql@16.8', NEON);
const current = projectWith('drizzle-orm@0.45.4', '@apollo/server@5.5', 'graphql@16.15', NEON, ...TYPES, ...TOOLS);
const newest = projectWith('drizzle-orm@1.0.0-rc.6', '@apollo/server@5.5', 'graphql@16.15', NEON, ...TYPES);
const alone = projectWith();

beforeAll(async () => {
  await run(REPOSITORY, 'npm', 'pack', '--pack-destination', join(tarball, '..'));
  await Promise.all([oldest, current, newest, alone].map((project) => project.install()));
});

const TWO_ARTICLES = '{ articles(first: 2) { nodes { title author { name } } } }';
const twoArticles = {
  articles: { nodes: Array(2).fill({ title: expect.any(String), author: { name: expect.any(String) } }) },
};

describe.each([
  ['Drizzle 0.41, Apollo Server 4.13 and graphql 16.8', oldest],
  ['Drizzle 0.45', current],
  ['Drizzle 1.0', newest],
])('a project on %s', async (_, project) => {
  const empty = await createDatabase();

  it('has one copy of each peer, which is its own', async () => {
    const paths = await run(project.folder, 'npm', 'ls', '--parseable', 'drizzle-orm', 'graphql', '@apollo/server');
    expect(paths.trim().split('\n')).toHaveLength(3);
  });

  it.each(Object.keys(FORMS))('answers from %s', async (form) => {
    expect(await project.node(`${form}/main.js`, url)).toEqual(ANSWERS);
  });

  it.each(Object.keys(FORMS))('serves through Apollo Server from %s, with either executor', async (form) => {
    const deep = `{ goods(first: 1) { ${'nodes { maker { goods(first: 1) { '.repeat(7)} totalCount ${'}}}'.repeat(7)} } }`;
    const replies = [{ goods: { nodes: [{ twice: 6, maker: { name: 'Alder' } }] } }, 'TOO_DEEP'];
    const queries = ['{ goods { nodes { twice maker { name } } } }', deep];
    expect(await project.node(`${form}/apollo.js`, url, ...queries)).toEqual([...replies, ...replies]);
  });

  it('runs the demo, which seeds a database', async () => {
    const demo = await serve(project.folder, { DATABASE_URL: empty.url }, 'edgewise', 'demo', '--seed');
    expect(await post(demo, TWO_ARTICLES)).toEqual(twoArticles);
  });

  it("serves a database's tables, for reads and writes", async () => {
    const api = await serve(project.folder, { DATABASE_URL: url }, 'edgewise', 'serve');
    expect(await post(api, '{ goods_by_pk(id: 1) { labels sizes } }')).toEqual({
      goods_by_pk: { labels, sizes: [1, null, 3] },
    });
    const rename = 'mutation { update_makers_by_pk(pk_columns: { id: 1 }, _set: { name: "Alder" }) { name } }';
    expect(await post(api, rename)).toEqual({ update_makers_by_pk: { name: 'Alder' } });
  });

  it("answers through Neon's HTTP driver, with the NULLs in arrays", async () => {
    const imports = `
      import { neon, neonConfig } from '@neondatabase/serverless';
      import { drizzle as overHttp } from 'drizzle-orm/neon-http';
      import { answersOn } from './esm/answers.js';`;
    // Neon's endpoint gives rows as arrays of text. This stands in for it, so nothing is fetched.
    const body = `
      neonConfig.fetchFunction = async (_, request) => {
        const { query: text, params: values } = JSON.parse(request.body);
        const types = { getTypeParser: () => String };
        const { command, rowCount, fields, rows } = await client.query({ text, values, types, rowMode: 'array' });
        return Response.json({ command, rowCount, fields, rows, rowAsArray: true });
      };
      return answersOn(overHttp({ client: neon('postgres://user:password@localhost/shop') }));`;
    expect(await project.evaluate(imports, body)).toEqual(ANSWERS);
  });
});

describe.each([
  ['0.45', current],
  ['1.0', newest],
])('the types, with those of Drizzle %s', (_, project) => {
  it.each([
    ['commonjs', 'node10', ['cjs']],
    // Drizzle 1.0's own types are ES modules, which node16 does not let CommonJS import.
    ['node16', 'node16', project === newest ? ['esm'] : ['cjs', 'esm']],
    ['nodenext', 'nodenext', ['cjs', 'esm']],
    ['esnext', 'bundler', ['esm']],
  ])('hold under module %s and resolution %s', async (module, moduleResolution, include) => {
    const strict = { strict: true, declaration: true, noEmit: true, skipLibCheck: true, esModuleInterop: true };
    const compilerOptions = { ...strict, module, moduleResolution, target: 'es2022', types: ['node'] };
    writeFiles(project.folder, { 'tsconfig.json': JSON.stringify({ compilerOptions, include }) });
    expect(await project.npx('tsc')).toBe('');
  });
});

describe.each([
  ['0.45', current],
  ['1.0', newest],
])('a bundle with Drizzle %s', (_, project) => {
  it.each([
    ['cjs', false],
    ['cjs', true],
    ['esm', false],
    ['esm', true],
  ])('by esbuild, from %s, with minify: %s, answers as Node does', async (form, minify) => {
    // Away from node_modules, so that it cannot fall back on them.
    const outfile = join(temporaryFolder(), 'bundle.cjs');
    const entryPoints = [join(project.folder, form, 'main.js')];
    buildSync({ entryPoints, outfile, minify, bundle: true, platform: 'node', logLevel: 'error' });
    expect(await project.node(outfile, url)).toEqual(ANSWERS);
  });
});

describe('a project with other tools', () => {
  it.each([
    ['cjs', 'development'],
    ['esm', 'production'],
  ])('is bundled by webpack, from %s in %s mode, and answers as Node does', async (form, mode) => {
    const output = { path: temporaryFolder(), filename: 'bundle.cjs' };
    const config = { mode, output, entry: `./${form}/main.js`, target: 'node', externals: { 'pg-native': 'null' } };
    const script = `require('webpack')(${JSON.stringify(config)}, (error, stats) => {
      if (error) throw error;
      const { errors, warnings } = stats.toJson();
      console.log(JSON.stringify([...errors, ...warnings].map(({ message }) => message)));
    });`;
    expect(await current.node('-e', script)).toEqual([]);
    expect(await current.node(join(output.path, output.filename), url)).toEqual(ANSWERS);
  });

  it('is tested by Jest with no configuration', async () => {
    writeFiles(join(current.folder, 'cjs'), {
      'shop.test.js': `
        const { drizzle } = require('drizzle-orm/node-postgres');
        const { Pool } = require('pg');
        const { answersOn } = require('./answers.js');
        test('the shop', async () => {
          const client = new Pool({ connectionString: ${JSON.stringify(url)} });
          expect(await answersOn(drizzle({ client })).finally(() => client.end())).toEqual(${JSON.stringify(ANSWERS)});
        });`,
    });
    expect(JSON.parse(await current.npx('jest', '--json'))).toMatchObject({ success: true, numPassedTests: 1 });
  });

  it('holds its own limits on Yoga, before any SQL', async () => {
    const imports = `import { createYoga } from 'graphql-yoga'; import { shopOn } from './esm/shop.js';`;
    const body = `
      const { schema } = shopOn(db, { nodes: 10 });
      const yoga = createYoga({ schema, context: { user: 'bob' } });
      const ask = async (first) => {
        const query = 'query ($first: Int) { goods(first: $first) { nodes { twice } } }';
        const headers = { 'content-type': 'application/json' };
        const body = JSON.stringify({ query, variables: { first } });
        return (await yoga.fetch('http://localhost/graphql', { method: 'POST', headers, body })).json();
      };
      return { beyond: await ask(11), connections: client.totalCount, within: await ask(10), again: await ask(11) };`;
    const refusal = { data: null, errors: [{ extensions: { reason: 'TOO_MANY_NODES' } }] };
    expect(await current.evaluate(imports, body)).toMatchObject({
      beyond: refusal,
      connections: 0,
      within: { data: { goods: { nodes: [{ twice: 6 }] } } },
      again: refusal,
    });
  });

  it('composes subgraphs that each have a connection, once that is shareable', async () => {
    const imports = `
      import { composeServices } from '@apollo/composition';
      import { buildSubgraphSchema } from '@apollo/subgraph';
      import { connectionTypeDefs, createLayer } from 'edgewise';
      import { goods } from './esm/shop.js';`;
    const body = `
      const { graphql, parse } = require('graphql');
      const subgraph = async (name, shareable) => {
        const layer = createLayer({ db, types: { Good: goods } });
        const typeDefs = parse(\`
          extend schema @link(url: "https://specs.apollo.dev/federation/v2.3", import: ["@key", "@shareable"])
          type Query { \${name}(first: Int, after: String): GoodConnection! }
          type Good @key(fields: "id") { id: Int! }
          \${connectionTypeDefs('Good', { shareable, nearbyPages: true })}\`);
        const resolvers = { Query: { [name]: layer.connection(goods) } };
        const schema = buildSubgraphSchema(layer.bind({ typeDefs, resolvers }));
        const { data } = await graphql({ schema, source: '{ _service { sdl } }' });
        return { name, typeDefs: parse(data._service.sdl) };
      };
      const errorsWith = async (shareable) => {
        const { errors = [] } = composeServices([await subgraph('stocked', shareable), await subgraph('sold', shareable)]);
        return [...new Set(errors.map((error) => error.extensions.code))];
      };
      return [await errorsWith(true), await errorsWith(false)];`;
    expect(await current.evaluate(imports, body)).toEqual([[], ['INVALID_FIELD_SHARING']]);
  });
});

describe.each([
  ['0.45', current],
  ['1.0', newest],
])('an app on Drizzle %s that loads both forms', (_, project) => {
  const load = { cjs: (name) => `require('${name}')`, esm: (name) => `(await import('${name}'))` };

  it.each([
    ['cjs', 'esm'],
    ['esm', 'cjs'],
  ])('keeps scopes and guards, with the layer from %s and the rest from %s', async (own, other) => {
    // The guard reads a column that no query selects, and hands another context on.
    const body = `
      const { ApolloServer } = ${load[other]('@apollo/server')};
      const { compiledExecutor } = ${load[other]('edgewise')};
      const { drizzle } = ${load[other]('drizzle-orm/node-postgres')};
      const { shopOn } = ${load[own](`./${own}/shop.js`)};
      const replies = [];
      for (const isCompiled of [false, true]) {
        const { layer, schema } = shopOn(drizzle({ client }));
        const field = schema.getType('Maker').getFields().goods;
        const { resolve } = field;
        field.resolve = (maker, args, context, info) =>
          resolve(maker, args, { user: maker.isListed ? 'bob' : 'nobody' }, info);
        const executor = compiledExecutor(schema);
        const running = isCompiled ? { gateway: executor, plugins: [layer.plugin, executor] } : { schema, plugins: [layer.plugin] };
        const server = new ApolloServer(running);
        const query = '{ goods { nodes { twice maker { goods { nodes { price } } } } } }';
        for (const user of ['ann', 'ann', 'ann', 'eve'])
          replies.push((await server.executeOperation({ query }, { contextValue: { user } })).body.singleResult);
        await server.stop();
      }
      return replies;`;
    const good = (twice, ...prices) => ({ twice, maker: { goods: { nodes: prices.map((price) => ({ price })) } } });
    const ann = { data: { goods: { nodes: [good(8, '3'), good(2, '3'), good(4)] } } };
    const replies = [ann, ann, ann, { data: { goods: { nodes: [] } } }];
    expect(await project.evaluate('', body)).toEqual([...replies, ...replies]);
  });

  it.each([
    ['cjs', 'esm'],
    ['esm', 'cjs'],
  ])(
    'keeps the scope of a layer from %s over tables from %s, also for a type that it does not list',
    async (own, other) => {
      const body = `
      const { createLayer } = ${load[own]('edgewise')};
      const { eq } = ${load[other]('drizzle-orm')};
      const { goods, makers } = ${load[other](`./${other}/shop.js`)};
      const layer = createLayer({ db, indexAdvice: false, types: { Good: { table: goods, scope: () => eq(goods.owner, 'bob') } } });
      const schema = require('@graphql-tools/schema').makeExecutableSchema(layer.bind({
        typeDefs: 'type Query { goods: [Good], makers: [Maker] } type Maker { wares: [Ware] } type Good { id: Int } type Ware { id: Int }',
        resolvers: { Query: { goods: layer.list(goods), makers: layer.list(makers) }, Maker: { wares: layer.list(goods) } },
      }));
      return require('graphql').graphql({ schema, source: '{ goods { id } makers { wares { id } } }' });`;
      expect(await project.evaluate('', body)).toEqual({
        data: { goods: [{ id: 3 }], makers: [{ wares: [{ id: 3 }] }, { wares: [] }] },
      });
    },
  );
});

it.each([
  ['Drizzle 0.41', oldest],
  ['Drizzle 1.0', newest],
  ['only the tarball', alone],
])('a project with %s runs the demo on the embedded database', async (_, project) => {
  expect(await post(await serve(project.folder, {}, 'edgewise', 'demo'), TWO_ARTICLES)).toEqual(twoArticles);
});

it("a project with only the tarball serves a database's tables", async () => {
  const api = await serve(alone.folder, { DATABASE_URL: url }, 'edgewise', 'serve');
  expect(await post(api, '{ makers_by_pk(id: 2) { name } }')).toEqual({ makers_by_pk: { name: 'Birch' } });
});
