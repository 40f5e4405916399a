begin;

-- $1 = "1"
-- $2 = "2"
-- $3 = 500001
with
  _w as (
    delete from "article_tags"
    where
      (
        "article_tags"."article_id" = $1
        and "article_tags"."tag_id" = $2
      )
    returning
      "article_tags"."tag_id" as _c0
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
