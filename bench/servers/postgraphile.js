import { createServer } from 'node:http';
import { postgraphile } from 'postgraphile';
import { listOfCodec, TYPES } from 'postgraphile/@dataplan/pg';
import { makePgService } from 'postgraphile/adaptors/pg';
import { grafserv } from 'postgraphile/grafserv/node';
import { PostGraphileAmberPreset } from 'postgraphile/presets/amber';
import { addPgTableCondition } from 'postgraphile/utils';
import { createPool } from './pool.js';

// The manual's way to add a filter.
const byAuthors = addPgTableCondition(
  { schemaName: 'public', tableName: 'articles' },
  'authorIds',
  ({ graphql }) => ({
    type: new graphql.GraphQLList(new graphql.GraphQLNonNull(graphql.GraphQLInt)),
  }),
  (ids, { sql, sqlTableAlias, sqlValueWithCodec }) =>
    sql`${sqlTableAlias}.author_id = any(${sqlValueWithCodec(ids, listOfCodec(TYPES.int))})`,
);

const instance = postgraphile({
  extends: [PostGraphileAmberPreset],
  plugins: [byAuthors],
  // With no pgSettings it opens no transaction, so a statement is one round trip.
  pgServices: [makePgService({ pool: createPool(), schemas: ['public'], pubsub: false })],
  grafast: { explain: false },
  grafserv: { graphiql: false, watch: false, websockets: false },
});
await instance.getSchema();

const server = createServer();
await instance.createServ(grafserv).addTo(server);
server.listen(Number(process.env.PORT), process.env.HOST);
