select
  (
    json_build_array(
      (
        select
          json_build_array(count(*), avg((_e1._c1)), max((_e1._c2)))
        from
          (
            select
              "articles"."id" as _c0,
              "articles"."rating" as _c1,
              "articles"."title" as _c2
            from
              "articles"
            order by
              _c0
            limit
              3
          ) _e1
      ),
      array(
        select
          json_build_array(_e2._c0)
        from
          (
            select
              "articles"."id" as _c0
            from
              "articles"
            order by
              _c0
            limit
              3
          ) _e2
        order by
          _e2._c0
      )
    )
  )::text,
  to_json(
    array[
      pg_typeof(
        case
          when false then (null::"articles").title
        end
      )::text
    ]
  )::text;
