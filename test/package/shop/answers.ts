import type { Database } from 'edgewise';
import { graphql } from 'graphql';
import { generatedOn, largestStock, shopOn } from './shop.js';

const PAGE = `query ($after: String) {
  goods(first: 2, after: $after) {
    nodes { twice price stock year labels sizes maker { name goods { totalCount } } }
    pageInfo { hasNextPage endCursor }
  }
}`;

/** What the shop answers, as plain data that has to be the same however it is installed, built or connected. */
export async function answersOn(db: Database) {
  const { schema } = shopOn(db, { nodes: 100 });
  const ask = async (source: string, variableValues = {}) =>
    JSON.parse(JSON.stringify(await graphql({ schema, source, variableValues, contextValue: { user: 'ann' } })));
  const pages = [];
  for (let after = null, hasMore = true; hasMore; ) {
    const { data, errors } = await ask(PAGE, { after });
    if (errors) throw new Error(JSON.stringify(errors));
    pages.push(data.goods.nodes);
    after = data.goods.pageInfo.endCursor;
    hasMore = data.goods.pageInfo.hasNextPage;
  }
  const reasonFor = async (source: string) => (await ask(source)).errors?.[0].extensions?.reason;
  const source = '{ goods(where: { price: { _gt: 2 } }, order_by: { id: desc }) { id labels } }';
  return {
    pages,
    nodes: await ask(
      `{ own: node(id: "${btoa('Good:1')}") { __typename } other: node(id: "${btoa('Good:3')}") { id } }`,
    ),
    reasons: [
      await reasonFor('{ goods(after: "nonsense") { totalCount } }'),
      await reasonFor('{ goods(first: 50) { nodes { maker { goods(first: 50) { nodes { id } } } } } }'),
    ],
    generated: JSON.parse(JSON.stringify(await graphql({ schema: generatedOn(db), source }))),
    largestStock: await largestStock(db),
  };
}
