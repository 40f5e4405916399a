create table makers (id integer primary key, name text not null, is_listed boolean not null);
create table goods (
  id integer primary key,
  maker_id integer not null references makers,
  owner text not null,
  price numeric,
  stock bigint not null,
  made_at timestamptz not null,
  labels text[],
  sizes integer[]
);
insert into makers values (1, 'Alder', true), (2, 'Birch', false);
insert into goods values
  (1, 1, 'ann', 1.50, 9007199254740993, '2024-01-01 00:00:00.000002Z', '{a,NULL,"NULL","b,c"}', '{1,NULL,3}'),
  (2, 2, 'ann', null, 2, '2024-01-01 00:00:00.000001Z', '{}', null),
  (3, 1, 'bob', 3, 3, '2024-01-02Z', null, '{NULL}'),
  (4, 1, 'ann', 4, 4, '2024-01-01 00:00:00.000003Z', '{NULL}', '{}');
