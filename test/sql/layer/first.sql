select
  (
    json_build_array(
      array(
        select
          json_build_array(_e1._c2, _e1._c0 at time zone 'UTC', _e1._c1::text)
        from
          (
            select
              "articles"."published_at" as _c0,
              "articles"."id" as _c1,
              "articles"."title" as _c2
            from
              "articles"
            order by
              _c0,
              _c1
            limit
              3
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
