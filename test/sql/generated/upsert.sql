begin;

savepoint sp1;

-- $1 = "1"
-- $2 = "trees"
-- $3 = "3"
-- $4 = "moss"
with
  _w as (
    insert into
      "tags" ("id", "name")
    values
      ($1, $2),
      ($3, $4)
    on conflict ("id") do update
    set
      "name" = excluded."name"
    returning
      true
  )
select
  json_build_array(
    (
      select
        count(*)
      from
        _w
    ),
    '[]'::json
  )::text;

release savepoint sp1;

commit;
