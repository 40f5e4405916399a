-- $1 = 3
-- $2 = "{\"2\",\"1\"}"
select
  to_json(
    array(
      select
        to_json(
          array(
            select
              json_build_array(_e2._c1)
            from
              (
                select
                  "articles"."id" as _c0,
                  "articles"."title" as _c1
                from
                  "articles"
                where
                  "articles"."author_id" = _e1._c0
                  and ("articles"."rating" >= $1)
                order by
                  _c0
                limit
                  2
              ) _e2
            order by
              _e2._c0
          )
        )
      from
        unnest($2::int4[]) with ordinality _e1 (_c0, _n)
      order by
        _e1._n
    )
  )::text,
  to_json(
    array[
      pg_typeof(
        case
          when false then (null::"articles").author_id
        end
      )::text
    ]
  )::text;
