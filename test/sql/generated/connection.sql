select
  (
    json_build_array(
      array(
        select
          json_build_array(_e1._c2)
        from
          (
            select
              (
                select
                  _r1."name"
                from
                  "authors" _r1
                where
                  _r1."id" = "articles"."author_id"
                order by
                  _r1."id"
                limit
                  1
              ) as _c0,
              "articles"."id" as _c1,
              "articles"."title" as _c2
            from
              "articles"
            order by
              _c0 desc,
              _c1 desc
            limit
              2
          ) _e1
        order by
          _e1._c0 desc,
          _e1._c1 desc
      ),
      (
        select
          count(*)
        from
          "articles"
      ),
      null
    )
  )::text;
