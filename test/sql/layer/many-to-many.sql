select
  (
    json_build_array(
      array(
        select
          json_build_array(
            _e1._c0,
            _e1._c1,
            json_build_array(
              array(
                select
                  json_build_array(_e2._c1, _e2._c2::text)
                from
                  (
                    select
                      "article_tags"."article_id" as _c0,
                      "articles"."title" as _c1,
                      "article_tags"."tagged_at" as _c2
                    from
                      "article_tags"
                      join "articles" on "articles"."id" = "article_tags"."article_id"
                    where
                      "article_tags"."tag_id" = _e1._c0
                    order by
                      _c0
                    limit
                      2
                  ) _e2
                order by
                  _e2._c0
              ),
              null,
              null
            )
          )
        from
          (
            select
              "tags"."id" as _c0,
              "tags"."name" as _c1
            from
              "tags"
            order by
              _c0
            limit
              1
          ) _e1
        order by
          _e1._c0
      ),
      null,
      null
    )
  )::text;
