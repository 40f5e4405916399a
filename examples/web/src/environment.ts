import { Environment, type FetchFunction, Network } from 'relay-runtime';

const fetchGraphql: FetchFunction = async ({ text: query }, variables) => {
  const reply = await fetch('/graphql', {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ query, variables }),
  })
    .then((response) => response.json())
    .catch((cause: unknown) => {
      throw new Error('The server did not answer.', { cause });
    });
  if (reply.errors) throw new Error(reply.errors[0].message);
  return reply;
};

export const environment = new Environment({ network: Network.create(fetchGraphql) });
