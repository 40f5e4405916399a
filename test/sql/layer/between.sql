-- $1 = "2024-01-01T00:00:00Z"
-- $2 = "1"
-- $3 = "2024-01-04T00:00:00Z"
-- $4 = "4"
select
  (
    json_build_array(
      array(
        select
          json_build_array(_e1._c2)
        from
          (
            select
              *
            from
              (
                (
                  select
                    "articles"."published_at" as _c0,
                    "articles"."id" as _c1,
                    "articles"."title" as _c2
                  from
                    "articles"
                  where
                    ("articles"."published_at", "articles"."id") > ($1, $2)
                  order by
                    _c0,
                    _c1
                  limit
                    20
                )
              ) _e2
            where
              (_c0, _c1) < ($3, $4)
            order by
              _c0,
              _c1
            limit
              20
          ) _e1
        order by
          _e1._c0,
          _e1._c1
      ),
      null,
      null
    )
  )::text,
  to_json(
    array[
      pg_typeof(
        case
          when false then (null::"articles").published_at
        end
      )::text,
      pg_typeof(
        case
          when false then (null::"articles").id
        end
      )::text
    ]
  )::text;
