-- $1 = "2024-01-04T00:00:00Z"
-- $2 = "4"
select
  (
    json_build_array(
      array(
        select
          json_build_array(_e2._c2, _e2._c0 at time zone 'UTC', _e2._c1::text)
        from
          (
            select
              "articles"."published_at" as _c0,
              "articles"."id" as _c1,
              "articles"."title" as _c2
            from
              "articles"
            where
              ("articles"."published_at", "articles"."id") < ($1, $2)
            order by
              _c0 desc,
              _c1 desc
            limit
              3
          ) _e2
        order by
          _e2._c0 desc,
          _e2._c1 desc
      ),
      null,
      coalesce(
        (
          select
            ((_e1._c0, _e1._c1) < ($1, $2)) is not true
          from
            (
              select
                "articles"."published_at" as _c0,
                "articles"."id" as _c1
              from
                "articles"
              order by
                _c0 desc,
                _c1 desc
              limit
                1
            ) _e1
        ),
        false
      )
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
