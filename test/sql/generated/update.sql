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
      json_build_array("articles"."rating") _r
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
        _r
      from
        _w
      limit
        $3
    )
  )::text;

commit;
