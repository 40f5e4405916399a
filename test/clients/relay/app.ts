import { Window } from 'happy-dom';
import { createElement, Suspense } from 'react';
import { RelayEnvironmentProvider } from 'react-relay';
import { commitMutation, Environment, fetchQuery, Network } from 'relay-runtime';
import { afterEach, beforeEach, expect, vi } from 'vitest';

// Only a document, so that `fetch` stays Node's. React DOM looks for it as it loads.
const window = new Window();
const globals = { window, document: window.document, navigator: window.navigator, IS_REACT_ACT_ENVIRONMENT: true };
for (const [name, value] of Object.entries(globals)) vi.stubGlobal(name, value);
const { act, cleanup, renderHook } = await import('@testing-library/react');

// Relay only warns about a page that it drops, or about two objects with one id.
let complaints = [];
beforeEach(() => {
  complaints = [];
  for (const level of ['warn', 'error'])
    vi.spyOn(console, level).mockImplementation((...args) => complaints.push(args));
});
afterEach(() => {
  cleanup();
  vi.restoreAllMocks();
  expect(complaints).toEqual([]);
});

/** A Relay environment with an empty store, which talks to `endpoint` over HTTP. */
export function createApp(endpoint) {
  const requests = [];
  const network = Network.create(async ({ text: query }, variables) => {
    requests.push({ query, variables });
    const headers = { 'content-type': 'application/json' };
    const response = await fetch(endpoint, { method: 'POST', headers, body: JSON.stringify({ query, variables }) });
    const reply = await response.json();
    if (reply.errors) throw new Error(reply.errors[0].message);
    return reply;
  });
  const environment = new Environment({ network });
  const wrapper = ({ children }) =>
    createElement(RelayEnvironmentProvider, { environment }, createElement(Suspense, null, children));

  return {
    requests,
    query: (query, variables = {}) => settle(() => fetchQuery(environment, query, variables).toPromise()),
    mutate: (mutation, variables) =>
      settle(
        () =>
          new Promise((onCompleted, onError) =>
            commitMutation(environment, { mutation, variables, onCompleted, onError }),
          ),
      ),
    /** Mounts a hook. Its latest value is `current`. */
    render: (hook) => renderHook(hook, { wrapper }).result,
  };
}

const settle = (work) => act(async () => work());

/** Calls `loadNext`, `loadPrevious` or `refetch`, and waits until the reply is rendered. */
export async function complete(load, argument) {
  // One act() to start and one to finish: React holds renders back until an act() ends, and refetch needs one.
  const { done } = await settle(() => ({ done: new Promise((onComplete) => load(argument, { onComplete })) }));
  const error = await settle(() => done);
  if (error) throw error;
}
