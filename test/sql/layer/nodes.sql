-- $1 = "{\"2\",\"9\",\"1\"}"
select
  to_json(
    array(
      select
        to_json(
          (
            select
              json_build_array(_e2._c0)
            from
              (
                select
                  "authors"."name" as _c0
                from
                  "authors"
                where
                  "authors"."id" = _e1._c0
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
          when false then (null::"authors").id
        end
      )::text
    ]
  )::text;
