-- $1 = "{\"3\",\"5\"}"
-- $2 = "a%"
select
  to_json(
    array(
      select
        json_build_array(_e2._c0)
      from
        (
          select
            "articles"."title" as _c0,
            "articles"."id" as _c1
          from
            "articles"
          where
            ("articles"."rating" = any ($1))
            and (
              exists (
                select
                from
                  "authors" _r1
                where
                  _r1."id" = "articles"."author_id"
                  and _r1."name" ~~* $2
              )
            )
          order by
            _c0 desc,
            _c1 desc
          limit
            10001
        ) _e2
      order by
        _e2._c0 desc,
        _e2._c1 desc
    )
  )::text,
  to_json(
    array[
      pg_typeof(
        case
          when false then (null::"authors").name
        end
      )::text
    ]
  )::text;
