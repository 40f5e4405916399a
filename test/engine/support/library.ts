/** A small library, with NULLs, ties and childless rows wherever they can be. */
export const LIBRARY = `
  create type binding as enum ('paper', 'cloth', 'leather');
  create table writer (id int primary key, name text not null, country text, mentor_id int references writer);
  create table biography (writer_id int primary key references writer, born date not null);
  create table book (
    id int primary key, writer_id int references writer, title text not null, pages int, price numeric(8, 2),
    copies bigint, weight float8, deposit money, in_print boolean, binding binding, added timestamptz, code uuid,
    labels text[], details jsonb
  );
  create table shelf (id int primary key, name text not null unique);
  create table placement (
    book_id int references book, shelf_id int references shelf, position int not null, primary key (book_id, shelf_id)
  );
  create view book_shelves as select book_id, shelf.* from placement join shelf on shelf.id = shelf_id;
  create view book_stats as select book_id, count(*)::int as shelves from placement group by book_id;

  insert into writer
    select n, 'Writer ' || n % 5, (array['fi', 'pe', 'ke'])[n % 4], nullif(n / 3, 0) from generate_series(1, 12) n;
  insert into biography select n, date '1950-01-01' + n % 3 * 400 from generate_series(1, 12, 2) n;
  insert into book select
    n, nullif(n * n % 11, 0), (array['Salt', 'salt marsh', 'Iron 100%', 'O''Clock'])[n % 4 + 1] || ' ' || n % 3,
    nullif(n % 7, 0) * 100, nullif(n % 6, 0) * 2.25, 9007199254740990 + nullif(n % 5, 0), nullif(n % 9, 0) / 7.0,
    (nullif(n % 4, 0) * 1.5)::money, nullif(n % 3, 0) = 1, (enum_range(null::binding))[n % 4],
    timestamptz '2020-01-01 00:00Z' + nullif(n % 8, 0) * interval '1 microsecond', md5(nullif(n % 13, 0)::text)::uuid,
    case when n % 5 > 0 then (array['new', 'a,b', 'rare', 'signed'])[n % 3 + 1 : n % 4 + 1] end,
    case n % 4 when 1 then jsonb_build_object('edition', n % 3, 'size', '{"cm": [20, 13]}'::jsonb)
      when 2 then '{"edition": 1, "errata": true}' when 3 then '["loose"]' end
  from generate_series(1, 40) n;
  insert into shelf select n, 'Shelf ' || n from generate_series(1, 5) n;
  insert into placement
    select b, s, b * s % 7 from generate_series(1, 35) b, generate_series(1, 4) s where (b + s) % 3 = 0 or b % 10 = s;
`;
