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
      json_build_array("article_tags"."tag_id") _r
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
