import { type ReactNode, Suspense, useRef, useState } from 'react';
import { ErrorBoundary, getErrorMessage } from 'react-error-boundary';

// Relay remembers a failed query under its fetchKey, so no key is used twice.
let lastFetchKey = 0;
const nextFetchKey = (): number => ++lastFetchKey;

interface Props {
  /** Another page is on its way, while this one still shows. */
  readonly isPending?: boolean;
  readonly children: (fetchKey: number) => ReactNode;
}

/** The loading and error states around a list. */
export function Results({ isPending = false, children }: Props) {
  const [fetchKey, setFetchKey] = useState(nextFetchKey);
  const section = useRef<HTMLElement>(null);

  function retry(): void {
    setFetchKey(nextFetchKey());
    // The button is about to go, and the keyboard's place would go with it.
    section.current?.focus();
  }

  return (
    <section ref={section} tabIndex={-1} aria-label="Results" aria-busy={isPending}>
      <ErrorBoundary
        key={fetchKey}
        fallbackRender={({ error }) => (
          <div className="notice" role="alert">
            <h2>The articles could not be loaded</h2>
            <p>{getErrorMessage(error)}</p>
            <button type="button" onClick={retry}>
              Try again
            </button>
          </div>
        )}
      >
        <Suspense fallback={<Loading />}>{children(fetchKey)}</Suspense>
      </ErrorBoundary>
    </section>
  );
}

function Loading() {
  return (
    <>
      <div className="bar">
        <p role="status">Loading…</p>
      </div>
      <div className="skeleton" />
    </>
  );
}

export function Empty({ search }: { readonly search: string }) {
  return (
    <div className="notice" role="status">
      <h2>{search ? `No title contains “${search}”` : 'There are no articles yet'}</h2>
      {search && <p>Try a shorter search.</p>}
    </div>
  );
}
