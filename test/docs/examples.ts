import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/**
 * Reads a page's code blocks as a reader would follow them:
 *
 * - A block that starts with a comment such as `// db.ts`, or is opened with `title=name`, is that file.
 * - A `diff` block changes files. Each hunk starts with `@@ name @@`, and must fit in exactly one place.
 * - Any other `graphql` block is an operation for `server.ts`, and the `json` block after it is its `data`.
 * - An `sql` block is run on the page's database.
 * - Any other `ts` block is a script, and a `text` block right after it is what it prints.
 *
 * A stage is the project at one point of the page. It ends when a file that has been run, or that an earlier section
 * wrote, is about to change.
 */
export function stagesOf(page) {
  const blocks = blocksOf(readFileSync(new URL(`../../${page}`, import.meta.url), 'utf8'));
  const stages = [{ section: blocks[0]?.section, files: {}, operations: [], scripts: [], sql: [] }];
  const stageToChange = (section) => {
    const { files, operations, scripts, section: last } = stages.at(-1);
    if (section !== last || operations.length + scripts.length > 0)
      stages.push({ section, files: { ...files }, operations: [], scripts: [], sql: [] });
    return stages.at(-1);
  };

  for (const [index, { language, name, code, section, line }] of blocks.entries()) {
    const stage = stages.at(-1);
    const next = blocks[index + 1];
    if (name) (name in stage.files ? stageToChange(section) : stage).files[name] = code;
    else if (language === 'diff') applyDiff(stageToChange(section).files, code, `${page}:${line}`);
    else if (language === 'sql') stage.sql.push(code);
    else if (language === 'graphql') {
      if (next?.language !== 'json') throw new Error(`${page}:${line}: The operation has no json block after it.`);
      stage.operations.push({ query: code, data: JSON.parse(next.code) });
    } else if (language === 'ts') {
      stage.files[`line-${line}.ts`] = `${code}export {};\n`;
      stage.scripts.push({ file: `line-${line}.ts`, output: next?.language === 'text' ? next.code : '' });
    }
  }
  return stages;
}

export function writeFiles(folder, files) {
  mkdirSync(folder, { recursive: true });
  for (const [name, code] of Object.entries(files)) writeFileSync(join(folder, name), code);
}

/** The `data` of an operation that has to succeed. */
export async function post(url, query) {
  const headers = { 'content-type': 'application/json' };
  const { data, errors } = await (
    await fetch(url, { method: 'POST', headers, body: JSON.stringify({ query }) })
  ).json();
  if (errors) throw new Error(JSON.stringify(errors));
  return data;
}

function blocksOf(markdown) {
  const blocks = [];
  let section = 'the top';
  for (const match of markdown.matchAll(/^## (.*)$|^```(\w*)(?: title=(\S+))?\n([\s\S]*?)^```$/gm)) {
    const [, heading, language, title, code] = match;
    section = heading ?? section;
    if (heading) continue;
    const name = title ?? /^(?:\/\/|#) (\S+\.\w+)\n/.exec(code)?.[1];
    blocks.push({ language, name, code, section, line: markdown.slice(0, match.index).split('\n').length });
  }
  return blocks;
}

function applyDiff(files, diff, place) {
  for (const hunk of diff.split(/^@@ /m).slice(1)) {
    const [header, ...lines] = hunk.trimEnd().split('\n');
    const name = header.replace(' @@', '');
    const without = (sign) => lines.flatMap((line) => (line[0] === sign ? [] : `${line.slice(1)}\n`)).join('');
    const parts = files[name].split(`\n${without('+')}`);
    if (parts.length !== 2) throw new Error(`${place}: A hunk fits ${name} in ${parts.length - 1} places:\n${hunk}`);
    files[name] = parts.join(`\n${without('-')}`);
  }
}
