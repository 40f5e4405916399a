select
  (
    json_build_array(
      array(
        select
          json_build_array(
            _e1._c0,
            _e1._c1,
            case
              when row_number() over (
                order by
                  _e1._c0
              ) <= 2 then json_build_array(
                array(
                  select
                    json_build_array(
                      _e2._c2,
                      _e2._c3,
                      (
                        select
                          json_build_array(_e3._c0)
                        from
                          (
                            select
                              "authors"."name" as _c0
                            from
                              "authors"
                            where
                              "authors"."id" = _e2._c2
                            limit
                              1
                          ) _e3
                      )
                    )
                  from
                    (
                      select
                        "articles"."published_at" as _c0,
                        "articles"."id" as _c1,
                        "articles"."author_id" as _c2,
                        "articles"."title" as _c3
                      from
                        "articles"
                      where
                        "articles"."author_id" >= _e1._c0
                        and "articles"."author_id" <= _e1._c0
                      order by
                        _c2 desc,
                        _c0 desc,
                        _c1 desc
                      limit
                        1
                    ) _e2
                  order by
                    _e2._c2 desc,
                    _e2._c0 desc,
                    _e2._c1 desc
                ),
                (
                  select
                    count(*)
                  from
                    "articles"
                  where
                    "articles"."author_id" = _e1._c0
                ),
                null
              )
            end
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
              3
          ) _e1
        order by
          _e1._c0
      ),
      null,
      null
    )
  )::text;
