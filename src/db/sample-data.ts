/**
 * 3,000 made-up articles, the same on every run. They include NULLs, ties and microseconds, which often break paging.
 */
export const SAMPLE_DATA = `
insert into authors
select i,
       (array['Amber', 'Bright', 'Cedar', 'Dusky', 'Early', 'Frosty', 'Golden', 'Hazel'])[1 + i % 8] || ' ' ||
       (array['Heron', 'Otter', 'Finch', 'Badger', 'Marten'])[1 + i % 5],
       (array['DE', 'JP', 'BR', 'US', 'KE', null])[1 + i % 6]
from generate_series(1, 40) i;

insert into tags
select n, name
from unnest(array['beginners', 'craft', 'food', 'garden', 'history', 'home', 'nature', 'outdoors', 'repair',
                  'science', 'tools', 'travel']) with ordinality t(name, n);

insert into articles
select i,
       1 + (i * 17 + i / 40) % 40,
       opening || ' ' || subject || ' ' || setting,
       initcap(left(subject, 1)) || substr(subject, 2) || ' ' || setting || ' rewards patience. ' ||
       (array['Start small, and keep notes.', 'Borrow the tools before you buy them.', 'The first try is for learning.',
              'Ask someone who has done it for years.'])[1 + i % 4] || ' ' ||
       (array['An afternoon is enough to begin.', 'Give it a full season.', 'Most mistakes can be undone.'])[1 + i % 3],
       case when i % 7 = 0 then null else (array[4, 3, 1, 5, 4, 2, 3, 4, 5, 3, 2])[1 + i % 11] end,
       timestamptz '2024-01-01 08:00+00' + (i / 4) * interval '13 hours' + (i % 4 / 2) * interval '137 microseconds'
from generate_series(1, 3000) i,
     lateral (select (i * 1327) % 3000 n) shuffled,
     lateral (select
       (array['A field guide to', 'Notes on', 'The case for', 'Ten lessons from', 'A year of', 'Getting started with',
              'The quiet joy of', 'Common mistakes in', 'A short history of', 'Rethinking'])[1 + n % 10] opening,
       (array['baking bread', 'beekeeping', 'birdwatching', 'boat building', 'bookbinding', 'brewing tea', 'carving spoons',
              'cheese making', 'cycling', 'drawing maps', 'fermenting', 'foraging', 'growing tomatoes', 'hiking',
              'keeping hens', 'knitting', 'letterpress', 'mending clothes', 'pottery', 'pruning', 'repairing radios',
              'rowing', 'sketching', 'stargazing', 'weaving'])[1 + n / 10 % 25] subject,
       (array['at home', 'at night', 'by the sea', 'in winter', 'in the city', 'in the hills', 'in the rain', 'on a budget',
              'on weekends', 'with children', 'with friends', 'without hurry'])[1 + n / 250] setting) words;

select setval(pg_get_serial_sequence('articles', 'id'), 3000);

insert into article_tags
select id, 1 + (id * 7 + k * 5) % 12, published_at + k * interval '1 minute'
from articles, generate_series(0, id % 4 - 1) k;

insert into grid select i, j, k from generate_series(1, 10) i, generate_series(1, 10) j, generate_series(1, 10) k;

analyze authors, articles, tags, article_tags, grid;
`;
