-- $1 = "5"
-- $2 = "1"
select
  (
    json_build_array(
      array(
        select
          json_build_array(_e1._c2, _e1._c0)
        from
          (
            select
              *
            from
              (
                (
                  select
                    "articles"."rating" as _c0,
                    "articles"."id" as _c1,
                    "articles"."title" as _c2
                  from
                    "articles"
                  where
                    "articles"."rating" >= $1
                    and "articles"."rating" <= $1
                    and ("articles"."id") > (
                      (
                        select
                          case
                            when false then "articles"."id"
                            else $2
                          end
                      )
                    )
                  order by
                    _c0 desc nulls last,
                    _c1
                  limit
                    4
                )
                union all
                (
                  select
                    "articles"."rating" as _c0,
                    "articles"."id" as _c1,
                    "articles"."title" as _c2
                  from
                    "articles"
                  where
                    ("articles"."rating") < ($1)
                  order by
                    _c0 desc nulls last,
                    _c1
                  limit
                    4
                )
                union all
                (
                  select
                    "articles"."rating" as _c0,
                    "articles"."id" as _c1,
                    "articles"."title" as _c2
                  from
                    "articles"
                  where
                    "articles"."rating" is not distinct from null
                  order by
                    _c0 desc nulls last,
                    _c1
                  limit
                    4
                )
              ) _e2
            order by
              _c0 desc nulls last,
              _c1
            limit
              4
          ) _e1
        order by
          _e1._c0 desc nulls last,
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
          when false then (null::"articles").rating
        end
      )::text,
      pg_typeof(
        case
          when false then (null::"articles").id
        end
      )::text
    ]
  )::text;
