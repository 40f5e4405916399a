import { expect } from 'vitest';
import { serveScript } from '../support/served.js';

export const on = (table, type, args) => ({ type: `pg_${type}`, args: { table, ...args } });
export const permit = (table, operation, role, permission) =>
  on(table, `create_${operation}_permission`, { role, permission });

/** A server whose tables are tracked with their default relationships, and then changed by these calls. */
export async function serveWith(script, calls, options) {
  const served = await serveScript(script, options);
  await served.change('bulk', calls);
  /** A client of this role. `session` has its variables without their prefix. */
  const as = (role, session = {}, path = '/v1/graphql') => {
    const variables = Object.entries({ role, ...session }).map(([name, value]) => [`x-hasura-${name}`, String(value)]);
    const headers = Object.fromEntries(variables);
    const run = async (query, values) => {
      const body = JSON.stringify({ query, variables: values });
      return (
        await fetch(served.server.url + path, {
          method: 'POST',
          headers: { ...headers, 'content-type': 'application/json' },
          body,
        })
      ).json();
    };
    return {
      headers,
      run,
      async data(query, values) {
        const { data, errors, extensions } = await run(query, values);
        expect(errors, query).toBeUndefined();
        if (!query.startsWith('mutation'))
          expect(extensions.edgewise.statements.length, query).toBeLessThanOrEqual(Object.keys(data).length);
        return data;
      },
      async error(query, values) {
        const { errors } = await run(query, values);
        expect(errors, query).toBeDefined();
        return { message: errors[0].message, ...errors[0].extensions };
      },
      async fieldsOf(name) {
        const { __type: type } = await this.data(
          `{ __type(name: "${name}") { fields { name } inputFields { name } enumValues { name } } }`,
        );
        return (
          type &&
          (type.fields ?? type.inputFields ?? type.enumValues)
            .map((field) => field.name)
            .sort()
            .join(' ')
        );
      },
    };
  };
  return { ...served, as };
}
