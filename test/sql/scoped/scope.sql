-- $1 = 3
select
  to_json(
    array(
      select
        json_build_array(
          _e1._c0,
          _e1._c1,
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
        (
          select
            "authors"."id" as _c0,
            "authors"."name" as _c1
          from
            "authors"
          order by
            _c0
          limit
            20
        ) _e1
      order by
        _e1._c0
    )
  )::text;
