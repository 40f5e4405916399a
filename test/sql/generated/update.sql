begin;

-- $1 = "1"
-- $2 = "2"
-- $3 = 500001
with
  _w as (
    update "articles"
    set
      "rating" = "rating" + $1
    where
      "articles"."id" = $2
    returning
      "articles"."rating" as _c0
  )
select
  json_build_array(
    (
      select
        count(*)
      from
        _w
    ),
    array(
      select
        json_build_array(_w._c0)
      from
        _w
      limit
        $3
    )
  )::text;

commit;
