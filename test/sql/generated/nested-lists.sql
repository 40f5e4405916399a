-- $1 = 500000
select
  to_json(
    case
      when set_config('edgewise.rows', '0', true) = '0' then (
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
                  json_build_array(
                    _e1._c0,
                    _e1._c1,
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
                                json_build_array(_e2._c2)
                              from
                                (
                                  select distinct
                                    on (_c0) "articles"."rating" as _c0,
                                    "articles"."id" as _c1,
                                    "articles"."title" as _c2
                                  from
                                    "articles"
                                  where
                                    "articles"."author_id" = _e1._c0
                                  order by
                                    _c0 desc,
                                    _c1 desc
                                  limit
                                    10001
                                ) _e2
                              order by
                                _e2._c0 desc,
                                _e2._c1 desc
                            ) _r
                          offset
                            0
                        ) _m
                    )
                  )
                from
                  (
                    select
                      "authors"."id" as _c0,
                      "authors"."name" as _c1
                    from
                      "authors"
                    order by
                      _c0
                    limit
                      2
                  ) _e1
                order by
                  _e1._c0
              ) _r
            offset
              0
          ) _m
      )
    end
  )::text;
