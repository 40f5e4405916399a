import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';

/** Each entry of the package, with the page that documents it and every name that it exports. */
const ENTRIES = {
  '.': {
    source: 'src/index.ts',
    page: 'docs/api.md',
    values: [
      'compiledExecutor',
      'connectionTypeDefs',
      'createLayer',
      'decodeCursor',
      'encodeCursor',
      'pages',
      'paginate',
    ],
    types: [
      'BoundResolvers',
      'CompiledExecutor',
      'ConnectionTypeDefsOptions',
      'CursorOptions',
      'CursorValues',
      'Database',
      'DrizzleSource',
      'Edge',
      'Layer',
      'LayerOptions',
      'LayerPlugin',
      'Limits',
      'OrderTerm',
      'Page',
      'PageArguments',
      'PageInfo',
      'PageOptions',
      'IdOptions',
      'PagedRelationOptions',
      'PaginateOptions',
      'RelationOptions',
      'Resolver',
      'TypeOptions',
    ],
  },
  './engine': {
    source: 'src/engine/index.ts',
    page: 'docs/api.md',
    values: ['generateSchema'],
    types: ['GeneratedSchema', 'GenerateSchemaOptions'],
  },
};

const urlOf = (path) => new URL(`../../${path}`, import.meta.url);
const read = (url) => readFileSync(url, 'utf8');

/** The names that an entry passes on, each with its declaration and whatever stands before that. */
function declarationsOf(entry) {
  return [...read(entry).matchAll(/^export (?:type )?\{([^}]+)\} from '(.+)\.js';$/gm)].flatMap(([, names, path]) => {
    const source = read(new URL(`${path}.ts`, entry));
    return names.match(/\w+(?=\s*(,|$))/g).map((name) => {
      const start = new RegExp(`^export (async )?(function\\*?|interface|type|class|const) ${name}\\b`, 'm');
      const at = source.search(start);
      return { name, before: source.slice(0, at), text: source.slice(at).split('\n\n')[0] };
    });
  });
}

it('has these entries', () => {
  const { exports } = JSON.parse(read(urlOf('package.json')));
  expect(Object.keys(exports)).toEqual([...Object.keys(ENTRIES), './package.json']);
});

describe.each(Object.values(ENTRIES))('$source', ({ source, page, values, types }) => {
  const declarations = declarationsOf(urlOf(source));
  const options = declarations
    .filter(({ name }) => /Options$|^Limits$/.test(name))
    .flatMap(({ text }) => [...text.matchAll(/^( {2}\/\*\*(?:(?!\*\/)[\s\S])*\*\/\n)? {2}readonly (\w+)(\?)?:/gm)])
    .map(([, comment = '', name, isOptional]) => ({ name, comment, isOptional }));
  const namesOf = (list) => list.map(({ name }) => name);

  it('exports these names and no others', async () => {
    expect(Object.keys(await import(urlOf(source).href)).sort()).toEqual(values);
    expect(namesOf(declarations).sort()).toEqual([...values, ...types].sort());
  });

  it('has a doc comment on every export and option, with its default', () => {
    expect(options.length).toBeGreaterThan(0);
    expect(namesOf(declarations.filter(({ before }) => !before.endsWith('*/\n')))).toEqual([]);
    expect(
      namesOf(options.filter(({ comment, isOptional }) => !comment.includes(isOptional ? '@default' : '/**'))),
    ).toEqual([]);
  });

  it(`names every export and option in ${page}`, () => {
    const text = read(urlOf(page));
    expect(namesOf([...declarations, ...options]).filter((name) => !text.includes(`\`${name}\``))).toEqual([]);
  });
});
