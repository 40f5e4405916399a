import { useEffect, useState } from 'react';
import { CursorPages } from './CursorPages';
import type { Filter } from './filter';
import { InfiniteScroll } from './InfiniteScroll';
import { NumberedPages } from './NumberedPages';

const WAYS = [
  { label: 'Infinite scroll', List: InfiniteScroll },
  { label: 'Cursor pages', List: CursorPages },
  { label: 'Numbered pages', List: NumberedPages },
] as const;

const ORDERS: Partial<Record<Filter['orderBy'], string>> = {
  NEWEST: 'Newest',
  OLDEST: 'Oldest',
  TITLE: 'Title',
  TOP_RATED: 'Top rated',
  RATING_DESC: 'Unrated, then top rated',
  AUTHOR_NAME: 'Author',
};

export function App() {
  const [way, setWay] = useState<(typeof WAYS)[number]>(WAYS[0]);
  const [orderBy, setOrderBy] = useState<Filter['orderBy']>('NEWEST');
  const [typed, setTyped] = useState('');
  const [search, setSearch] = useState('');

  useEffect(() => {
    const pause = setTimeout(() => setSearch(typed.trim()), 250);
    return () => clearTimeout(pause);
  }, [typed]);

  return (
    <main>
      <header>
        <h1>
          Articles <small>paged by Edgewise</small>
        </h1>
        <fieldset className="ways" aria-label="Way to page">
          {WAYS.map((each) => (
            <label key={each.label}>
              <input type="radio" name="way" checked={each === way} onChange={() => setWay(each)} />
              {each.label}
            </label>
          ))}
        </fieldset>
      </header>

      <search>
        <label>
          Search titles
          <input
            type="search"
            placeholder="bread, winter, maps…"
            value={typed}
            onChange={(event) => setTyped(event.target.value)}
          />
        </label>
        <label>
          Order
          <select value={orderBy} onChange={(event) => setOrderBy(event.target.value as Filter['orderBy'])}>
            {Object.entries(ORDERS).map(([value, label]) => (
              <option key={value} value={value}>
                {label}
              </option>
            ))}
          </select>
        </label>
      </search>

      {/* The key drops the position when the list changes: the server refuses a cursor from another order. */}
      <way.List key={`${orderBy} ${search}`} filter={{ orderBy, search }} />
    </main>
  );
}
