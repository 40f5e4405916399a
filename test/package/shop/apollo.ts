import { ApolloServer } from '@apollo/server';
import { drizzle } from 'drizzle-orm/node-postgres';
import { compiledExecutor } from 'edgewise';
import { Pool } from 'pg';
import { type Context, shopOn } from './shop.js';

async function repliesTo(queries: string[], client: Pool) {
  const replies = [];
  for (const isCompiled of [false, true]) {
    const { layer, schema } = shopOn(drizzle({ client }));
    const executor = compiledExecutor(schema);
    const server = isCompiled
      ? new ApolloServer<Context>({ gateway: executor, plugins: [layer.plugin, executor] })
      : new ApolloServer<Context>({ schema, plugins: [layer.plugin] });
    for (const query of queries) {
      const { body } = await server.executeOperation({ query }, { contextValue: { user: 'bob' } });
      if (body.kind === 'single')
        replies.push(body.singleResult.errors?.[0].extensions?.reason ?? body.singleResult.data);
    }
    await server.stop();
  }
  return replies;
}

const client = new Pool({ connectionString: process.argv[2] });
repliesTo(process.argv.slice(3), client)
  .then((replies) => console.log(JSON.stringify(replies)))
  .finally(() => client.end());
