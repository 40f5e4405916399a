-- $1 = "{\"2\"}"
select
  to_json(
    array(
      select
        to_json(
          (
            select
              json_build_array(_e2._c0, _e2._c1)
            from
              (
                select
                  "articles"."id" as _c0,
                  "articles"."title" as _c1
                from
                  "articles"
                where
                  "articles"."id" = _e1._c0
                limit
                  1
              ) _e2
          )
        )
      from
        unnest($1::int4[]) with ordinality _e1 (_c0, _n)
      order by
        _e1._n
    )
  )::text,
  to_json(
    array[
      pg_typeof(
        case
          when false then (null::"articles").id
        end
      )::text
    ]
  )::text;
