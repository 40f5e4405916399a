begin;

-- $1 = "4"
-- $2 = "Dale"
-- $3 = 500001
with
  _w as (
    insert into
      "authors" ("id", "name")
    values
      ($1, $2)
    returning
      "authors"."id" as _c0,
      "authors"."name" as _c1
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
        json_build_array(_w._c0, _w._c1, _w._c0::text)
      from
        _w
      limit
        $3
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

-- $1 = "7"
-- $2 = "4"
-- $3 = "Gorse"
-- $4 = ""
-- $5 = "2024-02-01T00:00:00Z"
with
  _w as (
    insert into
      "articles" ("id", "author_id", "title", "body", "published_at")
    values
      ($1, $2, $3, $4, $5)
    returning
      true
  )
select
  json_build_array(
    (
      select
        count(*)
      from
        _w
    ),
    '[]'::json
  )::text;

-- $1 = 499999
-- $2 = "{\"4\"}"
select
  to_json(
    case
      when set_config('edgewise.rows', '0', true) = '0' then array(
        select
          to_json(
            (
              select
                case
                  when set_config('edgewise.rows', (current_setting('edgewise.rows')::int8 + cardinality(_r))::text, true)::int8 > $1 then _r[1:('edgewise: over the row budget at ' || cardinality(_r))::int]
                  else _r
                end
              from
                (
                  select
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
                          order by
                            _c0
                          limit
                            10001
                        ) _e2
                      order by
                        _e2._c0
                    ) _r
                  offset
                    0
                ) _m
            )
          )
        from
          unnest($2::int4[]) with ordinality _e1 (_c0, _n)
        order by
          _e1._n
      )
    end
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

commit;
